// A minifier hands out short names in order, so one new function renames thousands of them. A delta therefore works on
// tokens, and can say "from here on, this name is that one". These rules are part of the format.

export const DELTA_FORMAT = 1
export const DELTA_SECTIONS = 6
/** Applying a delta holds the old file in memory. */
export const LARGEST_DELTA_FILE = 16 * 2 ** 20
export const LONGEST_TOKEN = 64

const LONGEST_NAME = 3
const DOT = 46
const WORD = Uint8Array.from({ length: 256 }, (_, byte) => Number(/[\w$]/.test(String.fromCharCode(byte))))

const isWord = (bytes: Uint8Array, at: number) => WORD[bytes[at] as number] === 1

/** A token is a run of letters, digits, `_` and `$`, or any one other byte. */
export function tokenEnd(bytes: Uint8Array, start: number, end: number): number {
  let at = start + 1
  if (!isWord(bytes, start)) return at
  const last = Math.min(end, start + LONGEST_TOKEN)
  while (at < last && isWord(bytes, at)) at++
  return at
}

/** A short word that is neither a number nor a property, with seven bits for each letter. Otherwise 0. */
export function nameOf(bytes: Uint8Array, start: number, end: number): number {
  const first = bytes[start] as number
  if (end - start > LONGEST_NAME || !isWord(bytes, start) || (first >= 48 && first <= 57)) return 0
  if (start > 1 && bytes[start - 1] === DOT && bytes[start - 2] !== DOT) return 0
  let name = 0
  for (let at = end - 1; at >= start; at--) name = (name << 7) | (bytes[at] as number)
  return name
}

/** What each name of the old file has become. */
export class Renames {
  readonly #names = new Map<number, number>()
  readonly #undo: [number, number][] = []

  of(name: number): number {
    return this.#names.get(name) ?? name
  }

  set(name: number, next: number): void {
    this.#undo.push([name, this.of(name)])
    this.#names.set(name, next)
  }

  /** Keeps or forgets the renames since the last call. */
  settle(keep: boolean): void {
    for (let last = this.#undo.pop(); last; last = this.#undo.pop()) if (!keep) this.#names.set(...last)
  }
}
