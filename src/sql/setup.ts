import { toHex } from '../encoding.ts'
import { HaversackError } from '../errors.ts'

/** Sets up a connection of SQLite3 Multiple Ciphers. `pragma` runs one and gives the first value of its answer. */
export async function configure(
  pragma: (text: string) => unknown,
  key: Uint8Array | undefined,
  cacheMegabytes: number,
): Promise<void> {
  if (key) {
    await pragma("cipher='sqlcipher'")
    // Without this, stock SQLCipher 4 rejects the file.
    await pragma('legacy=4')
    await pragma(`key="x'${toHex(key)}'"`)
  }
  // Comes first, so that the WAL needs no shared memory.
  await pragma('locking_mode=exclusive')
  // Large sorts would otherwise spill to temporary files, which are not encrypted.
  await pragma('temp_store=memory')
  if ((await pragma('journal_mode=wal')) !== 'wal') {
    throw new HaversackError(
      'STORAGE_FAILED',
      'SQLite cannot keep a write-ahead log here, so writes would not be safe.',
    )
  }
  await pragma('synchronous=full')
  // On Apple systems a plain fsync leaves the data in the drive's cache.
  await pragma('fullfsync=on')
  await pragma(`cache_size=${-cacheMegabytes * 1024}`)
  // A checkpoint decrypts and encrypts each page again. Waiting longer lets more writes to a page share that.
  await pragma('wal_autocheckpoint=4000')
  await pragma(`journal_size_limit=${20 * 1024 * 1024}`)
}
