import { setTimeout as sleep } from 'node:timers/promises'
import pg from 'pg'
import type { Announcement, Database, Query } from './database.ts'

const CHANNEL = 'haversack'
/** PostgreSQL refuses a notification of 8,000 bytes. */
const MAX_PAYLOAD = 7900
const BIGINT = 20
const RECONNECT_DELAY = 1000

/** Any number of processes can share the database. `onError` hears of connections that fail while idle. */
export async function openPostgres(url: string, onError: (error: unknown) => void): Promise<Database> {
  const config = {
    connectionString: url,
    connectionTimeoutMillis: 10_000,
    keepAlive: true,
    // A process that hangs must not keep a space locked.
    idle_in_transaction_session_timeout: 30_000,
  }
  const types = { getTypeParser: (id: number) => (id === BIGINT ? Number : pg.types.getTypeParser(id)) }
  const pool = new pg.Pool({ ...config, types: types as pg.CustomTypesConfig }).on('error', onError)
  const closing = new AbortController()
  let listening: pg.Client | undefined

  const queryOn =
    (client: pg.Pool | pg.PoolClient): Query =>
    async (sql, ...values) => {
      let count = 0
      return (
        await client.query(
          sql.replaceAll('?', () => `$${++count}`),
          values,
        )
      ).rows
    }

  async function listen(listener: (announcement: Announcement) => void): Promise<void> {
    const client = new pg.Client(config).on('error', onError)
    client.on('notification', ({ payload }) => listener(JSON.parse(payload ?? '{}')))
    try {
      await client.connect()
      await client.query(`LISTEN ${CHANNEL}`)
      closing.signal.throwIfAborted()
    } catch (error) {
      await client.end().catch(() => {})
      throw error
    }
    listening = client.once('end', async () => {
      while (await sleep(RECONNECT_DELAY, true, { signal: closing.signal }).catch(() => false)) {
        // What was announced meanwhile has been missed.
        if (
          await listen(listener).then(
            () => true,
            () => false,
          )
        )
          return listener({})
      }
    })
  }

  return {
    kind: 'postgres',
    query: queryOn(pool),
    async transaction(work) {
      const client = await pool.connect()
      // A connection that breaks also fails the statement, which is what gets reported.
      const ignore = () => {}
      client.on('error', ignore)
      const query = queryOn(client)
      const announce = async (announcement: Announcement) => {
        const text = JSON.stringify(announcement)
        const payload = Buffer.byteLength(text) < MAX_PAYLOAD ? text : JSON.stringify({ space: announcement.space })
        await query('SELECT pg_notify(?,?)', CHANNEL, payload)
      }
      let isBroken = false
      try {
        await query('BEGIN ISOLATION LEVEL READ COMMITTED')
        const result = await work({ query, announce })
        await query('COMMIT')
        return result
      } catch (error) {
        isBroken = await query('ROLLBACK').then(
          () => false,
          () => true,
        )
        throw error
      } finally {
        if (!isBroken) client.off('error', ignore)
        client.release(isBroken)
      }
    },
    listen,
    async close() {
      closing.abort()
      await Promise.all([listening?.end(), pool.end()])
    },
  }
}
