// An app that takes up a native driver may have stores in the WebView's own storage. Each is copied when it is first
// opened, under the same key. The original stays until `destroy`, for a release that is rolled back.

import { hasCode, messageOf } from '../../../errors.ts'
import type { KeyStore } from '../../../key-store.ts'
import type { Connection, Driver, StoreFile } from '../../../sql/driver.ts'
import { copyDatabase, isBlank } from './copy-database.ts'

/** For a WebView that gives its pages no storage, and so has nothing to move, or a plugin that cannot do its part. */
function unlessUnsupported(error: unknown): undefined {
  if (!hasCode(error, 'UNSUPPORTED')) throw error
}

/** Takes over the browser's records as they are asked for. */
export function inheritingKeys(own: KeyStore, browser: KeyStore): KeyStore {
  const inherited = async (name: string) => (await browser.get(name).catch(unlessUnsupported)) ?? undefined
  return {
    outlivesData: own.outlivesData === true,
    async get(name) {
      const present = await own.get(name)
      if (present) return present
      const record = await inherited(name)
      if (record) await own.set(name, record)
      return record
    },
    async set(name, record) {
      // The original has the same key, so its record must not go on yielding that to an old password.
      const original = await inherited(name)
      if (original && original === (await own.get(name))) await browser.set(name, record)
      await own.set(name, record)
    },
    async delete(name) {
      if (await inherited(name)) await browser.delete(name)
      await own.delete(name)
    },
  }
}

/** A native driver that also has the stores of the browser's. */
export function inheritingDriver(native: Driver, browser: Driver): Driver {
  const inherited = async () => (await browser.list().catch(unlessUnsupported)) ?? []
  const original = async (name: string) => ((await inherited()).includes(name) ? browser : undefined)
  return {
    keyStore: inheritingKeys(native.keyStore, browser.keyStore),
    list: async () => [...new Set([...(await native.list()), ...(await inherited())])],
    inspect: async (name) => (await native.inspect(name)) ?? (await original(name))?.inspect(name),
    acquire: async (name) =>
      inheritingFile(await native.acquire(name), async () => (await original(name))?.acquire(name)),
  }
}

function inheritingFile(file: StoreFile, acquireOriginal: () => Promise<StoreFile | undefined>): StoreFile {
  let original: StoreFile | undefined

  async function releaseOriginal(): Promise<void> {
    await original?.release()
    original = undefined
  }

  /** Gives the original when the copy fails: an app may answer a failed `init` by destroying its store. */
  async function copyOf(source: Connection, connect: () => Promise<Connection>): Promise<Connection> {
    let target: Connection | undefined
    try {
      target = await connect()
      await copyDatabase(source, target)
    } catch (error) {
      await target?.close().catch(() => {})
      console.warn(`JSONStore stays in browser storage until it is next opened: ${messageOf(error)}`)
      return source
    }
    await source.close().catch(() => {})
    await releaseOriginal()
    return target
  }

  return {
    ...file,

    async connect(key) {
      const connecting = file.connect(key)
      // A plugin without a cipher makes no file, so the original is still the only one.
      const connection = await connecting.catch(unlessUnsupported)
      try {
        if (connection && !(await isBlank(connection))) return connection
        original = await acquireOriginal()
        return await (original ? copyOf(await original.connect(key), () => connecting) : connecting)
      } catch (error) {
        await connection?.close().catch(() => {})
        throw error
      }
    },

    async destroy() {
      // First, or the next `init` would move it in again.
      original = await acquireOriginal()
      await original?.assertUnused?.()
      await original?.destroy()
      await file.destroy()
    },

    release: () => releaseOriginal().finally(() => file.release()),
  }
}
