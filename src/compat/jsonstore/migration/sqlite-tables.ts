import { concat } from '../../../encoding.ts'
import { damagedSource, Pages, viewOf } from './sqlite-pages.ts'

export type Cell = string | number | Uint8Array | null

export interface SourceTable {
  /** In lower case. */
  readonly columns: readonly string[]
  rows(): Generator<[rowid: number, cells: Cell[]]>
}

const [INTERIOR, LEAF] = [5, 13]
const INTEGER_BYTES = [0, 1, 2, 3, 4, 6, 8]
const ENCODINGS = ['utf-8', 'utf-8', 'utf-16le', 'utf-16be']
const MAX_TREE_DEPTH = 40

class Reader {
  readonly #bytes: Uint8Array
  at: number

  constructor(bytes: Uint8Array, at: number) {
    this.#bytes = bytes
    this.at = at
  }

  take(length: number): Uint8Array {
    if (this.at + length > this.#bytes.length) throw damagedSource('a row is cut short')
    this.at += length
    return this.#bytes.subarray(this.at - length, this.at)
  }

  unsigned(length: number): number {
    return this.take(length).reduce((value, byte) => value * 256 + byte, 0)
  }

  varint(): number {
    let value = 0
    for (let place = 0; place < 8; place++) {
      const byte = this.unsigned(1)
      value = value * 128 + (byte & 127)
      if (byte < 128) return value
    }
    return value * 256 + this.unsigned(1)
  }
}

/** The names in a CREATE TABLE statement, however they are quoted. */
function columnsOf(statement: string): string[] {
  const columns: string[] = []
  let [depth, isName] = [0, false]
  for (const [token] of statement.matchAll(/'(?:[^']|'')*'|"(?:[^"]|"")*"|`[^`]*`|\[[^\]]*\]|[(),]|[^\s(),]+/g)) {
    const quote = token.charAt(0)
    if (isName) columns.push(/['"`[]/.test(quote) ? token.slice(1, -1).replaceAll(/(['"])\1/g, '$1') : token)
    if (token === '(') depth++
    if (token === ')') depth--
    isName = depth === 1 && (token === '(' || token === ',')
  }
  return columns.map((name) => name.toLowerCase())
}

class TableReader {
  readonly #pages: Pages
  readonly #decoder: TextDecoder

  constructor(pages: Pages) {
    this.#pages = pages
    this.#decoder = new TextDecoder(ENCODINGS[viewOf(pages.get(1)).getUint32(56)] ?? 'utf-8', { ignoreBOM: true })
  }

  *rows(number: number, seen = new Set<number>(), depth = 0): Generator<[number, Cell[]]> {
    const page = this.#claim(number, seen)
    const header = new Reader(page, number === 1 ? 100 : 0)
    const [kind, , count] = [header.unsigned(1), header.take(2), header.unsigned(2), header.take(3)]
    if ((kind !== INTERIOR && kind !== LEAF) || depth > MAX_TREE_DEPTH) throw damagedSource('a table is broken')
    const lastChild = kind === INTERIOR ? header.unsigned(4) : undefined
    for (let index = 0; index < count; index++) {
      const cell = new Reader(page, header.unsigned(2))
      if (kind === INTERIOR) yield* this.rows(cell.unsigned(4), seen, depth + 1)
      else {
        const [length, rowid] = [cell.varint(), cell.varint()]
        yield [rowid, this.#cells(this.#payload(cell, length, seen))]
      }
    }
    if (lastChild !== undefined) yield* this.rows(lastChild, seen, depth + 1)
  }

  #claim(number: number, seen: Set<number>): Uint8Array {
    if (seen.size === seen.add(number).size) throw damagedSource('its pages form a loop')
    return this.#pages.get(number)
  }

  /** A long row starts in its cell and goes on through a chain of pages. */
  #payload(cell: Reader, length: number, seen: Set<number>): Uint8Array {
    const { usable } = this.#pages
    if (length <= usable - 35) return cell.take(length)
    const least = Math.floor(((usable - 12) * 32) / 255) - 23
    const fitting = least + ((length - least) % (usable - 4))
    let part = cell.take(fitting <= usable - 35 ? fitting : least)
    const parts = [part]
    for (let [left, source] = [length - part.length, cell]; left > 0; left -= part.length) {
      const page = this.#claim(source.unsigned(4), seen)
      source = new Reader(page, 0)
      part = page.subarray(4, Math.min(usable, 4 + left))
      parts.push(part)
    }
    return concat(parts)
  }

  #cells(payload: Uint8Array): Cell[] {
    const types = new Reader(payload, 0)
    const end = types.varint()
    const body = new Reader(payload, end)
    const cells: Cell[] = []
    while (types.at < end) cells.push(this.#cell(types.varint(), body))
    return cells
  }

  #cell(type: number, body: Reader): Cell {
    if (type >= 12) {
      const bytes = body.take(Math.floor((type - 12) / 2))
      return type % 2 === 1 ? this.#decoder.decode(bytes) : bytes
    }
    if (type === 7) return viewOf(body.take(8)).getFloat64(0)
    if (type === 8 || type === 9) return type - 8
    const length = INTEGER_BYTES[type]
    if (!length) return null
    const bits = body.take(length).reduce((value, byte) => (value << 8n) | BigInt(byte), 0n)
    const integer = BigInt.asIntN(length * 8, bits)
    return Number.isSafeInteger(Number(integer)) ? Number(integer) : String(integer)
  }
}

/** The tables of a plain SQLite file, by name. */
export function readTables(file: Uint8Array, wal: Uint8Array | undefined): Map<string, SourceTable> {
  const reader = new TableReader(new Pages(file, wal))
  const tables = new Map<string, SourceTable>()
  for (const [, [kind, name, , root, statement]] of reader.rows(1)) {
    if (kind !== 'table') continue
    tables.set(String(name), { columns: columnsOf(String(statement)), rows: () => reader.rows(Number(root)) })
  }
  return tables
}
