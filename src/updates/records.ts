import { utf8 } from '../encoding.ts'
import { hasCode } from '../errors.ts'
import { hashOf, textOf } from './bytes.ts'
import { updateStorageError } from './errors.ts'
import { FORMAT, parseVersioned } from './format/json.ts'
import type { Storage } from './host.ts'

/** A record carries its own checksum, so a damaged one reads as missing. One of a newer format throws. */
export async function readRecord<T>(storage: Storage, name: string): Promise<T | undefined> {
  try {
    const { sum, value } = parseVersioned(await textOf((await storage.read(name)) ?? []), "The updater's state")
    return sum === (await hashOf(JSON.stringify(value))) ? (value as T) : undefined
  } catch (error) {
    if (hasCode(error, 'NEWER_FORMAT')) throw error
    return undefined
  }
}

/** Refuses to replace a record of a newer format. */
export async function writeRecord(storage: Storage, name: string, value: object): Promise<void> {
  await readRecord(storage, name)
  await overwriteRecord(storage, name, value)
}

/** For a record that has just been read, or that may be replaced whatever its format. */
export async function overwriteRecord(storage: Storage, name: string, value: object): Promise<void> {
  const text = JSON.stringify({ format: FORMAT, sum: await hashOf(JSON.stringify(value)), value })
  await storage.write(name, [utf8(text)]).catch((error) => Promise.reject(updateStorageError(error)))
}
