import { hasCode, messageOf, quoted } from '../errors.ts'
import { formatPath } from '../query/path.ts'
import { MANY_KEYS } from '../query/sql/key.ts'
import { elementTableOf } from '../query/sql/layout.ts'
import type { Context } from './context.ts'
import { indexedPaths } from './schema/spec.ts'
import { tableOf } from './schema/tables.ts'
import { listedKeys, searchTableOf } from './schema/triggers.ts'

/** Reads every page in use, which verifies those that are encrypted, and compares the indexes with the documents. */
export async function findProblems({ session, catalog }: Context): Promise<string[]> {
  const values = (sql: string, column = 'v') => session.query({ sql, params: [], column })
  try {
    // A page in the cache would hide damage to its copy on disk.
    await session.batch([{ sql: 'PRAGMA shrink_memory', params: [] }])
    const problems = (await values('PRAGMA integrity_check', 'integrity_check'))
      .map(String)
      .filter((line) => line !== 'ok')
    if (problems.length > 0) return problems
    await catalog.load()
    for (const spec of catalog.specs) {
      const table = tableOf(spec.name)
      const expect = async (what: string, condition: string) => {
        const [holds] = await values(`SELECT ${condition} AS v`)
        if (!holds) problems.push(`The ${what} of ${quoted(spec.name)} does not agree with its documents.`)
      }
      for (const [column, path] of indexedPaths(spec)) {
        const [elements, keys] = [elementTableOf(table, column), listedKeys('d', path)]
        const sum = (count: string) => `(SELECT total((${count})) FROM ${table} d WHERE ${column}=${MANY_KEYS})`
        const found = sum(`SELECT count(*) FROM ${elements} WHERE owner=d.rid AND k IN ${keys}`)
        const all = `(SELECT count(*) FROM ${elements})`
        await expect(
          `index on ${quoted(formatPath(path))}`,
          `${all}=${found} AND ${all}=${sum(`SELECT count(*) FROM ${keys}`)}`,
        )
      }
      if (spec.search.length > 0) {
        await expect(
          'search index',
          `(SELECT count(*) FROM ${searchTableOf(table)}_docsize)=(SELECT count(*) FROM ${table})`,
        )
      }
    }
    return problems
  } catch (error) {
    if (hasCode(error, 'STORE_DAMAGED')) return [messageOf(error)]
    throw error
  }
}
