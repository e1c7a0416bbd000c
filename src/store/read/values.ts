import type { SqlValue } from '../../sql/driver.ts'
import type { Context } from '../context.ts'

/** The column `v` of a query. */
export function values({ session }: Pick<Context, 'session'>, sql: string, ...params: SqlValue[]): Promise<SqlValue[]> {
  return session.query({ sql, params, column: 'v' })
}

/** Rows of several columns, for a query that gives each as a JSON array called `v`. */
export async function tuples<T>(context: Pick<Context, 'session'>, sql: string, ...params: SqlValue[]): Promise<T[]> {
  return (await values(context, sql, ...params)).map((row) => JSON.parse(row as string))
}
