import { compareStrings } from '../query/order.ts'
import type { Context } from './context.ts'
import { tableOf } from './schema/tables.ts'
import type { CollectionInfo } from './types/store.ts'
import { countPending } from './write/change-log.ts'

export async function describeCollections({ catalog, session }: Context): Promise<CollectionInfo[]> {
  await catalog.load()
  const collections: CollectionInfo[] = []
  for (const { name, indexes, search } of catalog.specs) {
    const table = tableOf(name)
    const sql = `SELECT json_array((SELECT count(*) FROM ${table}),${countPending(table)}) AS v`
    const [count, pending] = JSON.parse((await session.query({ sql, params: [], column: 'v' }))[0] as string)
    const copies = indexes.map(({ fields, unique }) => ({ fields: [...fields], unique }))
    collections.push({ name, count, pending, indexes: copies, search: [...search] })
  }
  return collections.sort((a, b) => compareStrings(a.name, b.name))
}
