import { join } from 'node:path'
import type { Clock } from '../../clock.ts'
import { HaversackError, messageOf } from '../../errors.ts'
import { storageError } from '../../sql/errors.ts'
import { migrateReports } from '../reports/schema.ts'
import type { Database } from './database.ts'
import { migrateRetention } from './retention-schema.ts'
import { migrate } from './schema.ts'
import { openSqlite } from './sqlite.ts'

const INSUFFICIENT_PRIVILEGE = '42501'
const GRANT_ADVICE = '. Start this version once with a role that can create its tables, and grant this role their use.'

/** PostgreSQL at `url`, or else a file in the data folder, with its schema up to date. */
export async function openDatabase(
  data: string,
  url: string | undefined,
  clock: Clock,
  onError: (error: unknown) => void,
): Promise<Database> {
  let database: Database | undefined
  try {
    database = url
      ? await (await import('./postgres.ts')).openPostgres(url, clock, onError)
      : await openSqlite(join(data, 'server.db'))
    await migrate(database)
    await migrateRetention(database)
    await migrateReports(database)
    return database
  } catch (cause) {
    await database?.close()
    if (!url || cause instanceof HaversackError) throw storageError(cause)
    // Without the address, which may hold a password.
    const { code } = cause as { code?: string }
    const reason = `${messageOf(cause) || code}${code === INSUFFICIENT_PRIVILEGE ? GRANT_ADVICE : ''}`
    throw new HaversackError('STORAGE_FAILED', `PostgreSQL could not be used: ${reason}`)
  }
}
