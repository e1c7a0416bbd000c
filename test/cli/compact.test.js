import { statSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { newPlace } from '../support/stores.js'
import { workspace } from './helpers.js'

test('compact shrinks a store and says by how much, and creates none', async () => {
  const { open, location } = await newPlace()
  const store = await open({ key: undefined })
  await store.collection('items').insert({ text: 'x'.repeat(2_000_000) })
  await store.collection('items').removeMany({})
  await store.close()

  const { ok, run } = workspace()
  const { stdout, stderr } = await ok(['compact', join(location.directory, 'test')])
  expect(stdout + stderr).toMatch(/Compacted .*test from 2(\.\d)? MB to \d+(\.\d)? kB\./)
  expect(statSync(join(location.directory, 'test.db')).size).toBeLessThan(50_000)
  expect((await run(['compact', 'missing'])).stderr).toContain('There is no store missing.')
})
