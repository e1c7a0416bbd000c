import { join } from 'node:path'
import { HaversackError, messageOf } from '../../errors.ts'
import { storageError } from '../../sql/errors.ts'
import type { Database } from './database.ts'
import { migrate } from './schema.ts'
import { openSqlite } from './sqlite.ts'

/** PostgreSQL at `url`, or else a file in the data folder, with its schema up to date. */
export async function openDatabase(
  data: string,
  url: string | undefined,
  onError: (error: unknown) => void,
): Promise<Database> {
  let database: Database | undefined
  try {
    database = url
      ? await (await import('./postgres.ts')).openPostgres(url, onError)
      : await openSqlite(join(data, 'server.db'))
    await migrate(database)
    return database
  } catch (cause) {
    await database?.close()
    if (!url || cause instanceof HaversackError) throw storageError(cause)
    // Without the address, which may hold a password.
    const reason = messageOf(cause) || (cause as { code?: string }).code
    throw new HaversackError('STORAGE_FAILED', `PostgreSQL could not be used: ${reason}`)
  }
}
