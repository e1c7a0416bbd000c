import { mkdtempSync, realpathSync, rmSync } from 'node:fs'
import { readFile, rename, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'

export const files = { read: readFile, write: writeFile, rename }

/** This many characters in one crossing use up a Java heap of 256 MB. */
const FATAL_TEXT = 60_000_000

function textIn(value) {
  if (typeof value === 'string') return value.length
  return Object.values(value ?? {}).reduce((sum, part) => sum + textIn(part), 0)
}

export function newFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'haversack-')))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

/**
 * Makes the exports of a `#platform`. `install(root, cross)` sets up a plugin's native side, which calls `cross` for
 * each call from JavaScript, to learn whether it arrives, and `cross.carry` with what goes either way. It gives the
 * `directory` of the databases, and `start`, which loads the JavaScript side as a launch or a reload does and gives
 * `{ plugin, createDriver }`.
 */
export function platformOf(install) {
  function newPhone() {
    const phone = { crossings: 0, largestCrossing: 0 }
    function cross() {
      phone.crossings++
      return phone.onCrossing?.() !== 'lost'
    }
    cross.carry = (value) => {
      phone.largestCrossing = Math.max(phone.largestCrossing, textIn(value))
      if (phone.largestCrossing > FATAL_TEXT) throw new Error('java.lang.OutOfMemoryError')
      return value
    }
    return Object.assign(phone, install(newFolder(), cross))
  }
  async function newDriver() {
    const { plugin, createDriver } = await newPhone().start()
    return createDriver({ plugin, files })
  }
  return { canBackUp: true, newPhone, newDriver, newLocation: async () => ({ driver: await newDriver() }) }
}
