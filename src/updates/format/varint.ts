import type { Bytes } from '../../encoding.ts'
import { damagedDownload } from '../errors.ts'

/** Seven bits to a byte, lowest first. The top bit says that more follow. */
export function pushVarint(bytes: number[], value: number): void {
  let rest = value
  for (; rest > 127; rest = Math.floor(rest / 128)) bytes.push((rest % 128) | 128)
  bytes.push(rest)
}

/** Reads from the front of some bytes, and throws rather than pass their end. */
export class Reader {
  readonly #bytes: Bytes
  #at = 0

  constructor(bytes: Bytes) {
    this.#bytes = bytes
  }

  get done(): boolean {
    return this.#at >= this.#bytes.length
  }

  take(length: number): Bytes {
    if (this.#at + length > this.#bytes.length) throw damagedDownload('A delta is cut short.')
    this.#at += length
    return this.#bytes.subarray(this.#at - length, this.#at)
  }

  varint(): number {
    let value = 0
    for (let scale = 1; scale < 2 ** 35; scale *= 128) {
      const byte = this.take(1)[0] as number
      value += (byte & 127) * scale
      if (byte < 128) return value
    }
    throw damagedDownload('A delta holds a number that is too long.')
  }
}
