// The tables of IBM's Android and iOS builds: one for each collection, with a column for each field.

import { isRecord } from '../../../arguments.ts'
import { HaversackError, quoted } from '../../../errors.ts'
import type { Json } from '../../../query/json.ts'
import { isPlainHeader } from '../../../sql/header.ts'
import { VALUE_SEPARATOR } from '../data/find.ts'
import type { LegacyCollection, LegacyRow } from '../data/provision.ts'
import { type Definition, INTERNAL_FIELDS } from '../fields.ts'
import { damagedSource } from './sqlite-pages.ts'
import { type Cell, readTables, type SourceTable } from './sqlite-tables.ts'

/** As seconds this is the year 5138, and as milliseconds 1973. iOS counts the first and Android the second. */
const LEAST_MILLISECONDS = 1e11

const androidColumnOf = (field: string) => field.replaceAll('.', '_').replace(/[@$^&|><?-]/g, '')
const textOf = (cell: Cell | undefined) =>
  ArrayBuffer.isView(cell) ? new TextDecoder().decode(cell) : String(cell ?? '')

/** iOS writes an empty string for a missing value. */
function valuesOf(cell: Cell | undefined, type: string): Json {
  if (typeof cell === 'number') return cell
  const text = textOf(cell)
  if (!text.includes(VALUE_SEPARATOR)) return text || null
  const isFlag = (part: string) => type === 'boolean' && (part === 'true' || part === 'false')
  return text.split(VALUE_SEPARATOR).map((part) => (isFlag(part) ? part === 'true' : part))
}

function jsonOf(cell: Cell | undefined, collection: string, number: number): object {
  try {
    const json: unknown = JSON.parse(textOf(cell))
    if (isRecord(json)) return json
  } catch {
    // The parser's message would quote the document.
  }
  throw damagedSource(`document ${number} of ${quoted(collection)} is not a JSON object`)
}

export class NativeFile {
  readonly #tables: Map<string, SourceTable>

  constructor(file: Uint8Array, wal: Uint8Array | undefined) {
    if (file.length > 0 && !isPlainHeader(file)) {
      throw new HaversackError(
        'UNSUPPORTED',
        "The file is encrypted, or is no SQLite database. Haversack cannot open a store that IBM's build encrypted. Move its data through the old API instead: in a release that still has IBM's plugin, open the store with the user's password, push what getAllDirty lists, read each collection with findAll, and add the results to the new store.",
      )
    }
    this.#tables = readTables(file, wal)
    if (this.collectionNames.length === 0) {
      throw new HaversackError('INVALID_ARGUMENT', 'The file is an SQLite database, but holds no JSONStore collection.')
    }
  }

  get collectionNames(): string[] {
    const isCollection = ({ columns }: SourceTable) => INTERNAL_FIELDS.every((field) => columns.includes(field))
    return [...this.#tables].flatMap(([name, table]) => (isCollection(table) ? name : []))
  }

  /** SQLite does not tell names apart by case. */
  nameFor(collection: string): string | undefined {
    return this.collectionNames.find((name) => name.toLowerCase() === collection.toLowerCase())
  }

  read(name: string, definition: Definition): LegacyCollection {
    const table = this.#tables.get(name) as SourceTable
    const fields = [...INTERNAL_FIELDS, ...definition.fields.keys()]
    const columnOf = (field: string) => (table.columns.includes(field) ? field : androidColumnOf(field))
    const positions = new Map(fields.map((field) => [field, table.columns.indexOf(columnOf(field))]))
    this.#requireSameFields(name, table, new Set(positions.values()))

    function* rows(): Generator<LegacyRow> {
      for (const [number, cells] of table.rows()) {
        const cell = (field: string) => cells[positions.get(field) as number]
        const time = Number(cell('_dirty'))
        yield {
          number,
          json: jsonOf(cell('json'), name, number),
          additional: Object.fromEntries(
            Array.from(definition.additionalFields, ([field, type]) => [field, valuesOf(cell(field), type)]),
          ),
          dirty: time > 0 ? Math.ceil(time < LEAST_MILLISECONDS ? time * 1000 : time) : undefined,
          deleted: Number(cell('_deleted')) === 1,
          operation: textOf(cell('_operation')),
        }
      }
    }
    const sequence = [...(this.#tables.get('sqlite_sequence')?.rows() ?? [])].find(([, [owner]]) => owner === name)
    return { rows: rows(), lastNumber: Number(sequence?.[1][1] ?? 0) }
  }

  /** A column that the definition leaves out may be an additional field, whose values exist nowhere else. */
  #requireSameFields(name: string, { columns }: SourceTable, positions: ReadonlySet<number>): void {
    if (!positions.has(-1) && positions.size === columns.length) return
    const fields = columns.filter((column) => !INTERNAL_FIELDS.includes(column)).map(quoted)
    throw new HaversackError(
      'INVALID_ARGUMENT',
      `The fields of ${quoted(name)} are not those in the file (${fields.join(', ') || 'none'}). Pass the definitions that the app gave to init.`,
    )
  }
}
