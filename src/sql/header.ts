const PLAIN_HEADER = 'SQLite format 3\0'
export const HEADER_LENGTH = PLAIN_HEADER.length

export function isPlainHeader(bytes: Uint8Array): boolean {
  return String.fromCharCode(...bytes.subarray(0, HEADER_LENGTH)) === PLAIN_HEADER
}
