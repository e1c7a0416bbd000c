import { invalidArgument } from '../../arguments.ts'
import { quoted } from '../../errors.ts'
import type { FilterNode } from '../../query/filter.ts'
import type { JsonDocument } from '../../query/json.ts'
import { matches } from '../../query/match.ts'
import { bind, bindCount, sql } from '../../query/sql/fragment.ts'
import { searchQuery } from '../../query/sql/search-text.ts'
import { compileWhere } from '../../query/sql/where.ts'
import { fromStoredText } from '../../query/stored-text.ts'
import type { Table } from '../context.ts'
import { searchTableOf } from '../schema/triggers.ts'

/** The best matches first, by BM25; equal ones by `_id`. */
export async function search(target: Table, text: string, filter: FilterNode, limit: number): Promise<JsonDocument[]> {
  const { catalog, name, select, table } = target
  const isSearchable = () => catalog.layoutOf(name).spec.search.length > 0
  if (!isSearchable()) await catalog.load()
  if (!isSearchable()) {
    throw invalidArgument(`The collection ${quoted(name)} has no search fields. Declare them, as in search: ['name'].`)
  }
  const words = searchQuery(text)
  // Nothing is read then, and a loop of such calls must still let timers run.
  if (!words || limit === 0) await target.session.connection.pause?.()
  const index = searchTableOf(table)
  const found: JsonDocument[] = []
  for (let offset = 0, count = limit; words && found.length < limit; offset += count, count *= 4) {
    const rows = await select(
      (layout) =>
        sql`SELECT doc FROM ${index}
          CROSS JOIN ${table} ON rid=${index}.rowid
          WHERE ${index} MATCH ${bind(words)} AND ${compileWhere(filter, layout).condition}
          ORDER BY bm25(${index}),id
          LIMIT ${bindCount(count)} OFFSET ${bindCount(offset)}`,
    )
    for (const row of rows) {
      const document = fromStoredText<JsonDocument>(row as string)
      if (found.length < limit && matches(filter, document)) found.push(document)
    }
    if (rows.length < count) break
  }
  return found
}
