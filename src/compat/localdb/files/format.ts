// The files of the old engine, for the `files` engine and for `haversack import`.

import { isObject, type Json } from '../../../query/json.ts'
import { isBlank, type JsonItem } from '../item.ts'

/** One file of a table. `Table.json` has the number 1. */
export interface Part {
  readonly file: string
  readonly number: number
}

export function partOf(table: string, number: number): Part {
  return { file: number === 1 ? `${table}.json` : `${table}_${number}.part.json`, number }
}

/** `undefined` for a file that is no part of a table. macOS leaves a `._` file beside each one that it copies. */
export function tableOfFile(file: string): { table: string; number: number } | undefined {
  const [, table, digits = '1'] = /^(?!\._)(.+?)(?:_(\d{1,15})\.part)?\.json$/is.exec(file) ?? []
  return table === undefined ? undefined : { table, number: Number(digits) }
}

/** Each table's files in order. Their names decide, so that no record is lost behind a broken link. */
export function chainsOf(files: readonly string[]): Map<string, Part[]> {
  const chains = new Map<string, Part[]>()
  for (const file of [...files].sort()) {
    const found = tableOfFile(file)
    if (!found) continue
    const chain = chains.get(found.table) ?? []
    chain.push({ file, number: found.number })
    chains.set(found.table, chain)
  }
  for (const chain of chains.values()) chain.sort((a, b) => a.number - b.number)
  return chains
}

/** What `system` should say of the file at a place in a chain. */
export function linksAt(chain: readonly Part[], place: number) {
  const fileAt = (index: number) => chain[index]?.file ?? ''
  return { prevFile: fileAt(place - 1), thisFile: fileAt(place), nextFile: fileAt(place + 1) }
}

/** The record that `records` holds under a key, or `undefined` if the value cannot be that. */
export function itemUnder(key: string, value: Json): JsonItem | undefined {
  if (!isObject(value) || key === '') return undefined
  const { localId } = value
  if (localId === key) return value as JsonItem
  const agrees = isBlank(localId) || (typeof localId === 'number' && String(localId) === key)
  return agrees ? ({ ...value, localId: key } as JsonItem) : undefined
}
