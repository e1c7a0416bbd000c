import { messageOf } from '../../errors.ts'
import type { Statement, StatementResult } from '../driver.ts'
import type { PluginDatabase } from './plugin.ts'

/** What the plugins say of a connection that is gone, before they run anything. */
const CLOSED = /database not open|already closed|No available connection|No connection available/i

export const wasClosed = (error: unknown): boolean => CLOSED.test(messageOf(error))

/**
 * A database that connects again after a damaged page, so that the rest of the store stays in reach: Cordova on Android
 * closes the connection then, and recent SQLCipher fails all that follows. It does the same when anything else has
 * closed the connection. A transaction ends with its connection, so its statements fail until it is rolled back.
 */
export async function reconnecting(connect: () => Promise<PluginDatabase>): Promise<PluginDatabase> {
  let database = await connect()
  let isBroken = false
  let inTransaction = false

  async function attempt<T>(work: () => Promise<T>): Promise<T> {
    if (isBroken && !inTransaction) {
      await database.close().catch(() => {})
      database = await connect()
      isBroken = false
    }
    return work().catch((error) => {
      isBroken ||= wasClosed(error) || /image is malformed|is not a database/.test(messageOf(error))
      throw error
    })
  }

  async function call<T>(statements: readonly Statement[], work: () => Promise<T>): Promise<T> {
    if (statements[0]?.sql === 'ROLLBACK') inTransaction = false
    const result = await attempt(work).catch((error) => (wasClosed(error) ? attempt(work) : Promise.reject(error)))
    for (const { sql } of statements) inTransaction = sql.startsWith('BEGIN') || (inTransaction && sql !== 'COMMIT')
    return result
  }

  return {
    read: (statement) => call([], () => database.read(statement)),
    write: (statement) => call([statement], () => database.write(statement)),
    writeAll: database.writeAll && ((all) => call(all, async () => database.writeAll?.(all))),
    transact(statements) {
      // Without it, the caller runs the statements one by one.
      let first = isBroken ? undefined : database.transact?.(statements)
      if (!first) return undefined
      return call([], () => {
        const running = first ?? database.transact?.(statements)
        first = undefined
        return running as Promise<StatementResult[]>
      })
    },
    close: () => database.close(),
  }
}
