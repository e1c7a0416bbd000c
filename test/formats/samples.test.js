import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { checkSample, FIXTURES, make, needsPostgres, newFolder, samplesIn } from './samples.js'

test.each(samplesIn(FIXTURES).filter((sample) => !needsPostgres(sample)))(
  'the sample %s opens, with all that it holds',
  checkSample,
)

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
