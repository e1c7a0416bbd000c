import { expect, test } from 'vitest'
import { KINDS } from './kinds.js'
import { checkSample, FIXTURES, make, needsPostgres, newFolder, samplesIn } from './samples.js'

test.each(samplesIn(FIXTURES).filter(needsPostgres))('the sample %s opens, with all that it holds', checkSample)

test('every format that is written today has a sample of its version', async () => {
  const out = newFolder()
  await make(out)
  expect(samplesIn(out)).toHaveLength(Object.keys(KINDS).length)
  expect(samplesIn(FIXTURES), 'Run `npm run samples`').toEqual(expect.arrayContaining(samplesIn(out)))
})
