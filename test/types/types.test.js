import { spawnSync } from 'node:child_process'
import { expect, test } from 'vitest'

test('types flow from a schema or a type argument to documents, filters and paths', () => {
  const tsc = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'test/types'], { encoding: 'utf8' })
  expect([tsc.stdout, tsc.status]).toEqual(['', 0])
})
