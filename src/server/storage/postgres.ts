import type { Clock } from '../../clock.ts'
import { type Announcement, type Database, DatabaseUnavailable, type Query } from './database.ts'
import { Announcer } from './postgres-announcer.ts'
import { ANSWER_LIMIT, Connections, type Run } from './postgres-connections.ts'

const HEALTH_LIMIT = 5000
/** A statement that has waited this long fails the health check, though other connections may work. */
const STUCK_AFTER = 10_000

/** A process that hangs or is cut off must not keep a space locked. `LOCAL` leaves nothing behind in a pooler. */
const BEGIN = `BEGIN ISOLATION LEVEL READ COMMITTED;
  SET LOCAL idle_in_transaction_session_timeout=${ANSWER_LIMIT - 10_000};
  SET LOCAL statement_timeout=${ANSWER_LIMIT - 5000}`

const queryWith =
  (run: Run): Query =>
  async (sql, ...values) => {
    let count = 0
    const numbered = sql.replaceAll('?', () => `$${++count}`)
    return (await run(numbered, values)).rows
  }

async function requireUtf8(query: Query): Promise<void> {
  const [row] = await query<{ encoding: string }>("SELECT current_setting('server_encoding') AS encoding")
  if (row?.encoding === 'UTF8') return
  throw new Error(`the database's encoding is ${row?.encoding}. Create one with ENCODING 'UTF8'.`)
}

async function requireWritable(run: Run): Promise<void> {
  const { rows } = await run("SELECT current_setting('transaction_read_only') AS setting")
  if (rows[0]?.setting !== 'off') throw new DatabaseUnavailable('PostgreSQL is read-only, as a standby is.')
}

/** Any number of processes can share the database. `onError` hears of the faults that fail no request. */
export async function openPostgres(url: string, clock: Clock, onError: (error: unknown) => void): Promise<Database> {
  const connections = new Connections(url, clock, onError)
  const query: Query = (sql, ...values) => connections.use((run) => queryWith(run)(sql, ...values))
  const announcer = new Announcer(connections, query, onError)
  await requireUtf8(query).catch((error) => connections.close().then(() => Promise.reject(error)))

  return {
    kind: 'postgres',
    query,
    async transaction(work) {
      const announcements: Announcement[] = []
      const result = await connections.use(async (run) => {
        await run(BEGIN)
        const result = await work({ query: queryWith(run), announce: (made) => void announcements.push(made) })
        await run('COMMIT')
        return result
      })
      for (const announcement of announcements) announcer.announce(announcement)
      return result
    },
    listen: (listener) => announcer.listen(listener, clock),
    checkHealth: () =>
      new Promise((resolve, reject) => {
        const late = (limit: number) =>
          reject(new DatabaseUnavailable(`PostgreSQL has not answered for ${limit / 1000} seconds.`))
        if (connections.longestWait() >= STUCK_AFTER) return late(STUCK_AFTER)
        const cancel = clock.after(HEALTH_LIMIT, () => late(HEALTH_LIMIT))
        connections.use(requireWritable).finally(cancel).then(resolve, reject)
      }),
    async close() {
      await announcer.close()
      await connections.close()
    },
  }
}
