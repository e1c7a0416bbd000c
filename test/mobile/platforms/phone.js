import { mkdtempSync, realpathSync, rmSync } from 'node:fs'
import { readFile, rename, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'

export const files = { read: readFile, write: writeFile, rename }

export function newFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'haversack-')))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

/**
 * Makes the exports of a `#platform`. `install(root, cross)` sets up a plugin's native side, which calls `cross` for
 * each call from JavaScript. It gives the `directory` of the databases, and `start`, which loads the JavaScript side
 * as a launch or a reload does and gives `{ plugin, createDriver }`.
 */
export function platformOf(install) {
  function newPhone() {
    const phone = { crossings: 0 }
    const { directory, start } = install(newFolder(), () => phone.crossings++)
    return Object.assign(phone, { directory, start })
  }
  async function newDriver() {
    const { plugin, createDriver } = await newPhone().start()
    return createDriver({ plugin, files })
  }
  return { canBackUp: true, newPhone, newDriver, newLocation: async () => ({ driver: await newDriver() }) }
}
