// Triggers keep the element tables and the search index, so these stay right whoever writes: a tab that still runs
// with an older declaration, or the CLI.

import { type Path, parsePath } from '../../query/path.ts'
import { keyPath } from '../../query/sql/json-path.ts'
import { elementKeys, MANY_KEYS } from '../../query/sql/key.ts'
import { elementTableOf } from '../../query/sql/layout.ts'
import { searchTextAt } from '../../query/sql/search-text.ts'
import { type CollectionSpec, indexedPaths, indexLayouts } from './spec.ts'
import { NEW_STAMP } from './tables.ts'
import { refuseCollision } from './unique.ts'

const EVENTS = { insert: 'INSERT', update: 'UPDATE OF doc', delete: 'DELETE' }
const PURPOSES = ['keys', 'unique', 'search'] as const

export const searchTableOf = (table: string): string => `${table}__search`
export const searchColumns = (spec: CollectionSpec): string => spec.search.map((_, place) => `t${place}`).join(',')
export const searchTexts = (spec: CollectionSpec, row: string): string =>
  spec.search.map((field) => searchTextAt(`${row}.doc`, parsePath(field))).join(',')

/** A document's keys in an element table. `MANY_KEYS` is always one, so that an empty array leaves a row too. */
export function listedKeys(row: string, path: Path): string {
  return `(SELECT k FROM ${elementKeys(`${row}.doc`, path)} UNION SELECT ${MANY_KEYS})`
}

export function dropTriggers(table: string): string[] {
  const triggers = PURPOSES.flatMap((purpose) =>
    Object.keys(EVENTS).map((event) => `DROP TRIGGER IF EXISTS ${table}__${purpose}__${event}`),
  )
  return [...triggers, `DROP VIEW IF EXISTS ${table}__arrays`]
}

export function createTriggers(table: string, spec: CollectionSpec): string[] {
  const trigger = (purpose: (typeof PURPOSES)[number], event: keyof typeof EVENTS, when: string[], steps: string[]) =>
    steps.length === 0
      ? []
      : `CREATE TRIGGER ${table}__${purpose}__${event} AFTER ${EVENTS[event]} ON ${table}
         WHEN ${when.join(' OR ') || 1}
         BEGIN ${steps.join('; ')}; END`
  const changed = (paths: Path[]) =>
    paths.map((path) => keyPath(path.slice(0, 1))).map((top) => `OLD.doc->${top} IS NOT NEW.doc->${top}`)

  const indexed = [...indexedPaths(spec)]
  const hasMany = (row: string) => indexed.map(([column]) => `${row}.${column}=${MANY_KEYS}`)
  const listKeys = indexed.flatMap(([column, path]) => {
    const elements = elementTableOf(table, column)
    return [
      // Queries have so far been planned for a path without arrays.
      `${NEW_STAMP} WHERE NEW.${column}=${MANY_KEYS} AND NOT EXISTS(SELECT 1 FROM ${elements})`,
      `INSERT INTO ${elements}(k,owner)
       SELECT k,NEW.rid FROM ${listedKeys('NEW', path)}
       WHERE NEW.${column}=${MANY_KEYS}`,
    ]
  })
  // SQLite sets up all of a trigger before it looks at WHEN. Behind a view, the long part costs nothing until needed.
  const passed = ['rid', 'doc', ...indexed.map(([column]) => column)]
  const arrays = `${table}__arrays`
  const ifIndexed = (...steps: string[]) => (indexed.length > 0 ? steps : [])
  const addKeys = ifIndexed(`INSERT INTO ${arrays} VALUES (${passed.map((column) => `NEW.${column}`)})`)
  const removeKeys = indexed.map(
    ([column, path]) =>
      `DELETE FROM ${elementTableOf(table, column)}
       WHERE OLD.${column}=${MANY_KEYS} AND owner=OLD.rid AND k IN ${listedKeys('OLD', path)}`,
  )
  const hadOrHasMany = [...hasMany('OLD'), ...hasMany('NEW')].join(' OR ')
  const keysChanged = `(${hadOrHasMany}) AND (${changed(indexed.map(([, path]) => path)).join(' OR ')})`

  const uniques = indexLayouts(table, spec).filter((index) => index.unique)
  const refusals = uniques.map((index) => refuseCollision(table, index))

  const search = searchTableOf(table)
  const ifSearched = (step: string) => (spec.search.length > 0 ? [step] : [])
  const addWords = ifSearched(
    `INSERT INTO ${search}(rowid,${searchColumns(spec)}) VALUES (NEW.rid,${searchTexts(spec, 'NEW')})`,
  )
  const removeWords = ifSearched(
    `INSERT INTO ${search}(${search},rowid,${searchColumns(spec)})
     VALUES ('delete',OLD.rid,${searchTexts(spec, 'OLD')})`,
  )

  return [
    ifIndexed(
      `CREATE VIEW ${arrays} AS SELECT ${passed.map((column) => `NULL AS ${column}`)}`,
      `CREATE TRIGGER ${arrays}__insert INSTEAD OF INSERT ON ${arrays} BEGIN ${listKeys.join('; ')}; END`,
    ),
    trigger('keys', 'insert', hasMany('NEW'), addKeys),
    trigger('keys', 'update', [keysChanged], [...removeKeys, ...addKeys]),
    trigger('keys', 'delete', hasMany('OLD'), removeKeys),
    trigger('unique', 'insert', [], refusals),
    trigger('unique', 'update', changed(uniques.flatMap((index) => index.paths)), refusals),
    trigger('search', 'insert', [], addWords),
    trigger('search', 'update', changed(spec.search.map(parsePath)), [...removeWords, ...addWords]),
    trigger('search', 'delete', [], removeWords),
  ].flat()
}
