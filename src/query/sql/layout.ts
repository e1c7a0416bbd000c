import { formatPath, type Path } from '../path.ts'
import { type Fragment, identifier } from './fragment.ts'

export interface IndexLayout {
  /** The index's name in SQL. */
  readonly name: string
  /** Its key columns. `id` follows them. */
  readonly columns: readonly string[]
  readonly paths: readonly Path[]
  readonly unique: boolean
}

/** How one collection lies in the database, as far as a query needs to know. */
export interface Layout {
  readonly table: string
  readonly indexes: readonly IndexLayout[]
  /** The generated column of each indexed path, and whether any document has an array on that path. */
  readonly columns: ReadonlyMap<string, { readonly hasArrays: boolean }>
  /** A boolean that the reader adds to each document, so that the stored text cannot tell it. */
  readonly computed?: { readonly path: Path; readonly isTrue: Fragment }
}

/** Stands for a row's number where a path is expected. It is known by identity, so no path of a user's can be it. */
export const ROW_NUMBER: Path = ['rid']

const columns = new WeakMap<Path, string>([[ROW_NUMBER, 'rid']])

export function columnOf(path: Path): string {
  let column = columns.get(path)
  if (!column) {
    column = `k_${identifier(formatPath(path))}`
    columns.set(path, column)
  }
  return column
}

/** Holds the keys of the documents whose column says `MANY_KEYS`. */
export function elementTableOf(table: string, column: string): string {
  return `${table}__elements__${column}`
}
