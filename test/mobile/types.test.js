import { spawnSync } from 'node:child_process'
import { expect, test } from 'vitest'

test("the plugins' own types fit the drivers", () => {
  const command = ['node_modules/typescript/bin/tsc', '-p', 'test/mobile/types']
  const tsc = spawnSync(process.execPath, command, { encoding: 'utf8' })
  expect([tsc.stdout, tsc.status]).toEqual(['', 0])
})
