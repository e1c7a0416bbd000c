import { type Bytes, concat } from '../../encoding.ts'
import { newerFormat } from '../errors.ts'
import { FORMAT } from './json.ts'
import { pushVarint, Reader } from './varint.ts'

export const LARGEST_PATCH = 8 * 2 ** 20

export interface FileDelta {
  /** Places in the new and the old manifest. */
  readonly target: number
  readonly base: number
  readonly packed: Bytes
}

/** All the deltas from one release to another. They travel together, as most are smaller than a request's headers. */
export interface Patch {
  readonly manifest: Bytes
  readonly files: readonly FileDelta[]
}

export function writePatch({ manifest, files }: Patch): Bytes {
  const parts: Uint8Array[] = []
  const add = (numbers: number[], bytes: Bytes) => {
    const header: number[] = []
    for (const value of [...numbers, bytes.length]) pushVarint(header, value)
    parts.push(Uint8Array.from(header), bytes)
  }
  add([FORMAT], manifest)
  for (const { target, base, packed } of files) add([target, base], packed)
  return concat(parts)
}

export function readPatch(bytes: Bytes): Patch {
  const reader = new Reader(bytes)
  if (reader.varint() !== FORMAT) throw newerFormat('A patch')
  const manifest = reader.take(reader.varint())
  const files = []
  while (!reader.done)
    files.push({ target: reader.varint(), base: reader.varint(), packed: reader.take(reader.varint()) })
  return { manifest, files }
}
