import { mkdir, writeFile } from 'node:fs/promises'
import { dirname } from 'node:path'
import type Sqlite from 'better-sqlite3-multiple-ciphers'
import { createMutex } from '../../mutex.ts'
import { loadBinding } from '../../sql/node/binding.ts'
import { StatementCache } from '../../sql/statement-cache.ts'
import type { Announcement, Database, Listener, Query } from './database.ts'

/** One file, for one process: another could share it safely, but would not hear its announcements. */
export async function openSqlite(path: string): Promise<Database> {
  const Binding = await loadBinding()
  await mkdir(dirname(path), { recursive: true })
  await writeFile(path, '', { flag: 'wx', mode: 0o600 }).catch(
    (error) => error.code === 'EEXIST' || Promise.reject(error),
  )
  const database = new Binding(path)
  for (const setting of ['journal_mode=wal', 'synchronous=full', 'fullfsync=on']) database.pragma(setting)
  const statements = new StatementCache<Sqlite.Statement>()
  const inTurn = createMutex()
  let listener: Listener | undefined

  const query: Query = async <Row>(sql: string, ...values: unknown[]) => {
    let statement = statements.get(sql)
    if (!statement) {
      statement = database.prepare(sql)
      statements.keep(sql, statement)
    }
    if (statement.reader) return statement.all(values) as Row[]
    statement.run(values)
    return []
  }

  return {
    kind: 'sqlite',
    query: (sql, ...values) => inTurn(() => query(sql, ...values)),
    transaction: (work) =>
      inTurn(async () => {
        const announcements: Announcement[] = []
        await query('BEGIN IMMEDIATE')
        try {
          const result = await work({ query, announce: (announcement) => void announcements.push(announcement) })
          await query('COMMIT')
          for (const announcement of announcements) listener?.announce(announcement)
          return result
        } finally {
          if (database.inTransaction) await query('ROLLBACK')
        }
      }),
    async listen(given) {
      listener = given
    },
    checkHealth: () => inTurn(async () => void (await query('SELECT 1'))),
    close: () => inTurn(async () => void database.close()),
  }
}
