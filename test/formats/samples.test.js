import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { ROOT } from '../../scripts/entries.js'
import { run } from '../package/app.js'
import { KINDS } from './kinds.js'

const FIXTURES = join(ROOT, 'test/formats/fixtures')

const samplesIn = (folder) =>
  readdirSync(folder).flatMap((kind) => readdirSync(join(folder, kind)).map((version) => `${kind}/${version}`))

function newFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'haversack-sample-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  return folder
}

const make = (out, ...args) => run('node', ['test/formats/make.js', '--out', out, ...args], { cwd: ROOT })

test.each(samplesIn(FIXTURES))('the sample %s opens, with all that it holds', async (sample) => {
  const copy = newFolder()
  cpSync(join(FIXTURES, sample), copy, { recursive: true })
  await KINDS[sample.split('/')[0]].check(copy, newFolder())
})

test('every format that is written today has a sample of its version', async () => {
  const out = newFolder()
  await make(out)
  expect(samplesIn(out)).toHaveLength(Object.keys(KINDS).length)
  expect(samplesIn(FIXTURES), 'Run `npm run samples`').toEqual(expect.arrayContaining(samplesIn(out)))
})

test('a sample is replaced only by force', async () => {
  const out = newFolder()
  const [folder] = samplesIn(FIXTURES)
    .filter((sample) => sample.startsWith('store/'))
    .slice(-1)
    .map((sample) => join(out, sample))
  mkdirSync(folder, { recursive: true })
  writeFileSync(join(folder, 'released'), '')
  expect(await make(out, 'store')).toMatch(/^Kept store/)
  expect(readdirSync(folder)).toEqual(['released'])
  expect(await make(out, 'store', '--force')).toMatch(/^Wrote store/)
  expect(readdirSync(folder)).not.toContain('released')
})

test('no sample holds a private key, or a path of the machine that made it', () => {
  const files = readdirSync(FIXTURES, { recursive: true }).filter((path) => statSync(join(FIXTURES, path)).isFile())
  const telling = (path) => /PRIVATE KEY|haversack-sample-/.test(readFileSync(join(FIXTURES, path), 'latin1'))
  expect(files.filter(telling)).toEqual([])
})
