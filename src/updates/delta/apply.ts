import type { Bytes } from '../../encoding.ts'
import { damagedDownload, newerFormat } from '../errors.ts'
import { Reader } from '../format/varint.ts'
import { DELTA_FORMAT, DELTA_SECTIONS, LONGEST_TOKEN, nameOf, Renames, tokenEnd } from './tokens.ts'

const CHUNK = 1 << 16

type Sections = [Reader, Reader, Reader, Reader, Reader, Reader]

function sectionsOf(delta: Bytes): Sections {
  const reader = new Reader(delta)
  if (reader.varint() !== DELTA_FORMAT) throw newerFormat('A delta')
  const lengths = Array.from({ length: DELTA_SECTIONS }, () => reader.varint())
  return lengths.map((length) => new Reader(reader.take(length))) as Sections
}

/** Gives the new file piece by piece. A wrong base gives wrong bytes, so the caller checks size and hash. */
export function* applyDelta(base: Bytes, delta: Bytes): Generator<Bytes> {
  const [insertLengths, moves, copyLengths, inserts, renameGaps, newNames] = sectionsOf(delta)
  const renames = new Renames()
  const nextGap = () => (renameGaps.done ? Number.POSITIVE_INFINITY : renameGaps.varint())
  const out = new Uint8Array(CHUNK + LONGEST_TOKEN)
  let gap = nextGap()
  let position = 0
  let filled = 0

  function writeToken(start: number, end: number): void {
    const name = nameOf(base, start, end)
    if (name === 0) {
      for (let at = start; at < end; at++) out[filled++] = base[at] as number
      return
    }
    if (gap-- === 0) {
      renames.set(name, newNames.varint())
      gap = nextGap()
    }
    for (let rest = renames.of(name); rest > 0; rest >>= 7) out[filled++] = rest & 127
  }

  function flush(): Bytes {
    const chunk = out.slice(0, filled)
    filled = 0
    return chunk
  }

  for (;;) {
    for (const byte of inserts.take(insertLengths.varint())) {
      out[filled++] = byte
      if (filled >= CHUNK) yield flush()
    }
    if (moves.done) break
    const [move, lengthAndAside] = [moves.varint(), copyLengths.varint()]
    const from = position + (move % 2 ? -(move + 1) / 2 : move / 2)
    const to = from + Math.floor(lengthAndAside / 2)
    if (from < 0 || to > base.length) throw damagedDownload('A delta does not fit its base.')
    for (let at = from; at < to; ) {
      const end = tokenEnd(base, at, to)
      writeToken(at, end)
      at = end
      if (filled >= CHUNK) yield flush()
    }
    const aside = lengthAndAside % 2 === 1
    renames.settle(!aside)
    if (!aside) position = to
  }
  yield flush()
}
