import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { ROOT } from '../../scripts/entries.js'
import { run } from './app.js'

test('api/ describes what is built', async () => {
  const fresh = mkdtempSync(join(tmpdir(), 'haversack-api-'))
  onTestFinished(() => rmSync(fresh, { recursive: true }))
  await run('node', ['scripts/api/main.js', fresh], { cwd: ROOT })
  const advice = 'If this change of the public surface is meant, run `npm run api` and commit api/'
  expect(readdirSync(fresh), advice).toEqual(readdirSync(join(ROOT, 'api')))
  for (const file of readdirSync(fresh)) {
    const [built, promised] = [fresh, join(ROOT, 'api')].map((folder) => readFileSync(join(folder, file), 'utf8'))
    expect.soft(built, `api/${file}. ${advice}`).toBe(promised)
  }
})
