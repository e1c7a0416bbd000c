const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'))
const RANDOM_BYTES = 6
const COUNTER_END = 2 ** 26

/**
 * Makes a source of UUIDv7s that rise even within a millisecond or when the clock steps back: 26 bits count from a
 * random start (RFC 9562, method 1) and 48 are random. Randomness is fetched in bulk, as one call costs more than an id.
 */
export function uuidSource(crypto: Crypto): () => string {
  const pool = new Uint8Array(RANDOM_BYTES * 256)
  let used = pool.length
  let time = 0
  let timeText = ''
  let counter = 0

  const byte = () => {
    if (used === pool.length) {
      crypto.getRandomValues(pool)
      used = 0
    }
    return pool[used++] as number
  }

  return () => {
    const now = Date.now()
    if (now > time || ++counter === COUNTER_END) {
      time = Math.max(now, time + 1)
      const digits = time.toString(16).padStart(12, '0')
      timeText = `${digits.slice(0, 8)}-${digits.slice(8)}-`
      counter = (byte() << 16) | (byte() << 8) | byte()
    }
    const version = `${HEX[0x70 | (counter >> 22)]}${HEX[(counter >> 14) & 255]}`
    const variant = `${HEX[0x80 | ((counter >> 8) & 63)]}${HEX[counter & 255]}`
    let random = ''
    for (let index = 0; index < RANDOM_BYTES; index++) random += HEX[byte()]
    return `${timeText}${version}-${variant}-${random}`
  }
}
