import { type Bytes, concat } from '../../encoding.ts'
import { pushVarint } from '../format/varint.ts'
import { matcher, Tokens } from './match.ts'
import { DELTA_FORMAT, Renames } from './tokens.ts'

const LEAST_GAIN = 10
/** Below this gain, it is worth a look whether the next token starts a better copy. */
const LAZY_MATCH_GAIN = 200
/** A small copy from far away borrows a phrase. It says nothing of where the file goes on, or of what names mean. */
const ASIDE = { gain: 60, distance: 300 }

/** Gives the header and sections of a delta. They hold different kinds of data, and so compress best one by one. */
export function createDelta(oldBytes: Bytes, newBytes: Bytes): Bytes[] {
  const [base, target, renames] = [new Tokens(oldBytes), new Tokens(newBytes), new Renames()]
  const bestMatch = matcher(base, target, renames)
  const insertLengths: number[] = []
  const moves: number[] = []
  const copyLengths: number[] = []
  const inserts: Bytes[] = []
  const renameGaps: number[] = []
  const newNames: number[] = []
  let [written, position, gap] = [0, 0, 0]

  function insertUpTo(token: number): void {
    const bytes = newBytes.subarray(target.start(written), target.start(token))
    pushVarint(insertLengths, bytes.length)
    inserts.push(bytes)
  }

  function noteName(name: number, next: number): void {
    if (name === 0) return
    if (renames.of(name) === next) gap++
    else {
      pushVarint(renameGaps, gap)
      pushVarint(newNames, next)
      renames.set(name, next)
      gap = 0
    }
  }

  for (let at = 0; at < target.count; ) {
    const { gain, from, length } = bestMatch(at, position)
    if (gain < LEAST_GAIN || (gain < LAZY_MATCH_GAIN && bestMatch(at + 1, position).gain > gain + 2)) {
      at++
      continue
    }
    insertUpTo(at)
    const move = base.start(from) - base.start(position)
    const aside = gain < ASIDE.gain && Math.abs(move) > ASIDE.distance
    pushVarint(moves, move < 0 ? -2 * move - 1 : 2 * move)
    pushVarint(copyLengths, 2 * (base.start(from + length) - base.start(from)) + Number(aside))
    for (let n = 0; n < length; n++) noteName(base.name(from + n), target.name(at + n))
    renames.settle(!aside)
    if (!aside) position = from + length
    written = at += length
  }
  insertUpTo(target.count)

  const sections = [insertLengths, moves, copyLengths, concat(inserts), renameGaps, newNames]
  const header = [DELTA_FORMAT]
  for (const section of sections) pushVarint(header, section.length)
  return [header, ...sections].map((section) => new Uint8Array(section))
}
