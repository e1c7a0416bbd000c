// Calls on stores that are not open.

import { checkOptions, invalidArgument } from '../arguments.ts'
import { parseKeyRecord } from '../crypto/key-record.ts'
import { HaversackError, quoted } from '../errors.ts'
import { compareStrings } from '../query/order.ts'
import type { StoreFile } from '../sql/driver.ts'
import { withStorageErrors } from '../sql/errors.ts'
import { checkStoreName } from './arguments.ts'
import { readBackup } from './backup-format.ts'
import { filesOf, type Host, LOCATION_OPTIONS, resolveLocation, type StoreLocation } from './host.ts'
import { Keys } from './keys.ts'

export async function list(host: Host, options: unknown): Promise<string[]> {
  const { driver } = resolveLocation(host, checkOptions(options, 'listStores', LOCATION_OPTIONS))
  return (await withStorageErrors(() => driver.list())).sort(compareStrings)
}

function withUnusedFile(location: StoreLocation, name: string, work: (file: StoreFile, keys: Keys) => Promise<void>) {
  return withStorageErrors(async () => {
    const file = await location.driver.acquire(name)
    try {
      await file.exclusive(async () => {
        await file.assertUnused?.()
        await work(file, new Keys(location, name, file))
      })
    } finally {
      await file.release()
    }
  })
}

export async function destroy(host: Host, input: unknown): Promise<void> {
  const options = checkOptions(input, 'destroyStore', ['name', ...LOCATION_OPTIONS])
  const name = checkStoreName(options.name)
  await withUnusedFile(resolveLocation(host, options), name, async (file, keys) => {
    // Marked so, a record that a crash leaves behind is not taken for that of a lost file. Neither a damaged record
    // nor a full disk may stand in the way of removing the store.
    await keys
      .read()
      .then((record) => record && keys.write({ ...record, provisional: true }))
      .catch(() => {})
    await file.destroy()
    await keys.write(undefined)
  })
}

async function* bytesOf(host: Host, backup: unknown): AsyncGenerator<Uint8Array> {
  if (typeof backup === 'string') return yield* filesOf(host).read(backup)
  if (ArrayBuffer.isView(backup)) return yield new Uint8Array(backup.buffer, backup.byteOffset, backup.byteLength)
  const blob = backup as Blob | undefined
  if (typeof blob?.arrayBuffer !== 'function') throw invalidArgument('`backup` must be a Blob, a Uint8Array or a path.')
  const step = 4 * 1024 * 1024
  for (let start = 0; start < blob.size; start += step)
    yield new Uint8Array(await blob.slice(start, start + step).arrayBuffer())
}

export async function restore(host: Host, input: unknown): Promise<void> {
  const options = checkOptions(input, 'restoreStore', ['name', 'backup', ...LOCATION_OPTIONS])
  const name = checkStoreName(options.name)
  const location = resolveLocation(host, options)
  const source = bytesOf(host, options.backup)
  await withUnusedFile(location, name, async (file, keys) => {
    if (!file.restore) throw new HaversackError('UNSUPPORTED', 'This driver cannot restore a backup.')
    if ((await location.driver.inspect(name)) || (await keys.isOrphaned())) {
      throw new HaversackError(
        'STORE_EXISTS',
        `The store ${quoted(name)} exists. Destroy it first, or restore under another name.`,
      )
    }
    const { keyRecord, chunks } = await readBackup(location.crypto, source)
    const record = keyRecord === undefined ? undefined : await parseKeyRecord(location.crypto, keyRecord)
    await keys.write(record && { ...record, provisional: true })
    try {
      await file.restore(chunks)
    } catch (error) {
      await file.destroy()
      await keys.write(undefined)
      throw error
    }
    await keys.write(record)
  }).finally(() => source.return(undefined))
}
