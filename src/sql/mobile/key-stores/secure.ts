import { toHex, utf8 } from '../../../encoding.ts'
import { HaversackError } from '../../../errors.ts'
import type { KeyStore } from '../../../key-store.ts'

/** A secure-storage plugin. */
export interface Secrets {
  /** `undefined` only when there is no such entry. */
  read(key: string): Promise<string | undefined>
  write(key: string, value: string): Promise<unknown>
  /** Succeeds when there is no such entry. */
  remove(key: string): Promise<unknown>
}

/** Letters, digits and dots, which every plugin accepts. */
const keyOf = (name: string) => `haversack.${toHex(utf8(name))}`
const backupKeyOf = (name: string) => `${keyOf(name)}.old`

/** Several plugins replace an entry by deleting it first, so the old record waits in a spare entry meanwhile. */
export function secureKeyStore(secrets: Secrets): KeyStore {
  async function write(key: string, value: string): Promise<void> {
    await secrets.write(key, value)
    // Some plugins report success whatever happened.
    if ((await secrets.read(key)) !== value) {
      throw new HaversackError('STORAGE_FAILED', 'The secure storage did not keep the key record.')
    }
  }

  return {
    outlivesData: true,
    get: async (name) => (await secrets.read(keyOf(name))) ?? secrets.read(backupKeyOf(name)),

    async set(name, record) {
      const old = await secrets.read(keyOf(name))
      if (old !== undefined) await write(backupKeyOf(name), old)
      await write(keyOf(name), record)
      // The new record is in force, so this must not fail. The next change removes the spare instead.
      await secrets.remove(backupKeyOf(name)).catch(() => {})
    },

    async delete(name) {
      await secrets.remove(backupKeyOf(name))
      await secrets.remove(keyOf(name))
    },
  }
}

/** For plugins that fail alike on a missing entry and on one they cannot read, but can list their keys. */
export function listedSecrets(keys: () => Promise<readonly string[]>, secrets: Secrets): Secrets {
  const exists = async (key: string) => (await keys()).includes(key)
  return {
    read: async (key) => ((await exists(key)) ? secrets.read(key) : undefined),
    write: secrets.write,
    remove: async (key) => (await exists(key)) && secrets.remove(key),
  }
}
