import { nameOf, type Renames, tokenEnd } from './tokens.ts'

/** The shape that all names share, so that code matches whatever its variables are called. */
const ANY_NAME = -1
/** The index finds runs of this many tokens. */
const RUN = 6
const MOST_CANDIDATES = 48
const NEARBY = { before: 4, after: 40 }
const RENAME_COST = 2
/** A match ends once it has lost this much of its best gain. */
const MAX_GAIN_DROP = 30
/** A match nearby with this gain ends the search, and one with the second wherever it is. */
const GOOD_ENOUGH_NEARBY = 500
const GOOD_ENOUGH_ANYWHERE = 20_000

export class Tokens {
  readonly bytes: Uint8Array
  readonly count: number
  readonly #starts: Int32Array
  readonly shapes: Int32Array

  constructor(bytes: Uint8Array) {
    this.bytes = bytes
    this.#starts = new Int32Array(bytes.length + 1)
    this.shapes = new Int32Array(bytes.length)
    let count = 0
    for (let start = 0; start < bytes.length; count++) {
      const end = tokenEnd(bytes, start, bytes.length)
      let shape = bytes[start] as number
      for (let at = start + 1; at < end; at++) shape = Math.imul(shape, 0x01000193) ^ (bytes[at] as number)
      this.shapes[count] = nameOf(bytes, start, end) === 0 ? shape : ANY_NAME
      this.#starts[count + 1] = start = end
    }
    this.count = count
  }

  start(token: number): number {
    return this.#starts[token] as number
  }

  name(token: number): number {
    return this.shapes[token] === ANY_NAME ? nameOf(this.bytes, this.start(token), this.start(token + 1)) : 0
  }

  runHash(token: number): number {
    let hash = 0
    for (let at = token; at < token + RUN; at++) hash = Math.imul(hash ^ (this.shapes[at] as number), 0x9e3779b1) + 1
    return hash >>> 0
  }
}

export interface Match {
  /** Roughly the bytes that it saves. */
  readonly gain: number
  readonly from: number
  readonly length: number
}

/** Makes the search for the best copy at a token of `target`, given where the last one ended in `base`. */
export function matcher(base: Tokens, target: Tokens, renames: Renames): (at: number, place: number) => Match {
  const shift = Math.min(24, Math.clz32(base.count))
  const heads = new Int32Array(2 ** (32 - shift)).fill(-1)
  const later = new Int32Array(base.count)
  // Backwards, so that a search meets first the candidates with the most text after them.
  for (let token = base.count - RUN; token >= 0; token--) {
    const slot = base.runHash(token) >>> shift
    later[token] = heads[slot] as number
    heads[slot] = token
  }

  function sameBytes(from: number, at: number): boolean {
    const [old, start, end] = [base.start(from), target.start(at), target.start(at + 1)]
    if (base.start(from + 1) - old !== end - start) return false
    for (let n = 0; n < end - start; n++) if (base.bytes[old + n] !== target.bytes[start + n]) return false
    return true
  }

  function measure(from: number, at: number, place: number): Match {
    let [gain, best, length] = [0, 0, 0]
    const most = Math.min(base.count - from, target.count - at)
    for (let n = 0; n < most && base.shapes[from + n] === target.shapes[at + n] && gain >= best - MAX_GAIN_DROP; n++) {
      const [name, next] = [base.name(from + n), target.name(at + n)]
      if (!(name && next) && (name || !sameBytes(from + n, at + n))) break
      if (name === 0 || renames.of(name) === next) gain += target.start(at + n + 1) - target.start(at + n)
      else {
        gain -= RENAME_COST
        renames.set(name, next)
      }
      if (gain > best) [best, length] = [gain, n + 1]
    }
    renames.settle(false)
    // A short move is cheaper to write down.
    const distance = Math.abs(base.start(from) - base.start(place))
    return { gain: best + (distance < 64 ? 4 : distance < 8192 ? 2 : 0), from, length }
  }

  return (at, place) => {
    let best: Match = { gain: 0, from: 0, length: 0 }
    const consider = (from: number) => {
      if (base.shapes[from] !== target.shapes[at] || best.gain >= GOOD_ENOUGH_ANYWHERE) return
      const match = measure(from, at, place)
      if (match.gain > best.gain) best = match
    }
    const last = Math.min(base.count, place + NEARBY.after)
    for (let from = Math.max(0, place - NEARBY.before); from < last; from++) consider(from)
    if (best.gain >= GOOD_ENOUGH_NEARBY || at + RUN > target.count) return best
    let from = heads[target.runHash(at) >>> shift] as number
    for (let tried = 0; from >= 0 && tried < MOST_CANDIDATES; tried++, from = later[from] as number) consider(from)
    return best
  }
}
