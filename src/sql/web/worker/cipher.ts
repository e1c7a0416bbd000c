import type { Wasm } from './wasm.ts'

// Places in `struct sqlite3mc_file` of SQLite3 Multiple Ciphers, in words. The real file follows the struct.
// package.json pins the build that these are from.
const [REAL_FILE, CODEC, WORDS] = [1, 7, 9]

/**
 * Runs a checkpoint with the cipher of `file`, the database's `sqlite3_file`, taken off. A page is the same ciphertext
 * in the WAL as in the database, and SQLCipher copies it as it is. This library would decrypt it and encrypt it again,
 * which is two thirds of all the cipher's work on a write, and has no setting for that.
 *
 * `checkpoint` must run no SQL: any other page that it read or wrote would miss the cipher too.
 */
export function copyingCiphertext(wasm: Wasm, file: number, checkpoint: () => number): number {
  const struct = file >>> 2
  // A build with another struct takes the slow way.
  if (wasm.HEAP32[struct + REAL_FILE] !== file + 4 * WORDS) return checkpoint()
  const codec = wasm.HEAP32[struct + CODEC] as number
  wasm.HEAP32[struct + CODEC] = 0
  try {
    return checkpoint()
  } finally {
    wasm.HEAP32[struct + CODEC] = codec
  }
}
