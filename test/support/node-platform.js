import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { nodeDriver } from '../../src/sql/node/driver.ts'

export const canBackUp = true

/** Options for an empty place to keep stores, which goes when the test ends. */
export function newLocation() {
  const directory = mkdtempSync(join(tmpdir(), 'haversack-'))
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }))
  return { directory }
}

export const newDriver = () => nodeDriver(newLocation().directory)
