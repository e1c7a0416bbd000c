// A store's file is never opened by the plugin itself. The plugin opens an empty database, and the file is attached to
// that with its key. This gives each store a raw key of its own where the plugin has one stored secret for all, and
// SQLite's real message where the plugin's `open` has none. It also keeps the file from Cordova on Android, which
// deletes a database that it finds damaged.

import { toHex } from '../../encoding.ts'
import { HaversackError, messageOf } from '../../errors.ts'
import type { FileInfo, Statement } from '../driver.ts'
import { command, type PluginDatabase, replaceInSql, selection } from './plugin.ts'
import { wasClosed } from './reconnect.ts'

const CACHE_MEGABYTES = 16
const PAGE_SIZE = 4096
const CREATION = /^CREATE (?:UNIQUE |VIRTUAL )?(?:TABLE|INDEX|TRIGGER|VIEW) (?:IF NOT EXISTS )?/

/** SQLite finds the attached file's tables by their bare names, but would create new ones in the empty database. */
export function inStore(statement: Statement): Statement {
  let sql = statement.sql.replace(CREATION, '$&store.')
  if (sql.includes('sqlite_master')) sql = replaceInSql(sql, /\bsqlite_master\b/, (table) => `store.${table}`)
  return sql === statement.sql ? statement : { ...statement, sql }
}

const attachment = (path: string, key: Uint8Array | undefined) =>
  key
    ? command('ATTACH DATABASE ? AS store KEY ?', path, `x'${toHex(key)}'`)
    : command("ATTACH DATABASE ? AS store KEY ''", path)

async function attach(database: PluginDatabase, path: string, key: Uint8Array | undefined): Promise<void> {
  // The connection of a JavaScript runtime that is being replaced may take a moment to go.
  await database.write(command('PRAGMA busy_timeout=2000'))
  await database.write(attachment(path, key)).catch(async (error) => {
    if (!/unable to open database:/.test(messageOf(error))) throw error
    // ATTACH says this of a damaged schema too. A file that turns down another key can be opened well enough.
    // Cordova on Android closes the connection when it meets damage.
    const otherKey = new Uint8Array(32).fill((key?.[0] ?? 0) + 1)
    const refusal = await database.write(attachment(path, otherKey)).catch(messageOf)
    throw /is not a database/.test(String(refusal)) || wasClosed(refusal)
      ? new Error('database disk image is malformed')
      : error
  })
}

/** Attaches a store's file, creating it when missing, and sets it up as `Connection` promises. */
export async function attachStore(database: PluginDatabase, path: string, key: Uint8Array | undefined): Promise<void> {
  await attach(database, path, key)
  const settings = [
    // Large sorts would otherwise spill to temporary files, which are not encrypted.
    'temp_store=memory',
    'store.journal_mode=wal',
    'store.synchronous=full',
    // On Apple systems a plain fsync leaves the data in the drive's cache.
    'fullfsync=on',
    `store.cache_size=${-CACHE_MEGABYTES * 1024}`,
    `store.journal_size_limit=${16 * 1024 * 1024}`,
  ]
  for (const setting of settings) await database.write(command(`PRAGMA ${setting}`))
  const actual = [
    await pragma(database, 'journal_mode'),
    await pragma(database, 'synchronous'),
    await pragma(database, 'temp_store'),
  ].join(', ')
  if (actual !== 'wal, 2, 2') {
    throw new HaversackError(
      'STORAGE_FAILED',
      `Writes would not be safe: the plugin left journal_mode, synchronous and temp_store at ${actual}, not wal, 2, 2.`,
    )
  }
}

async function pragma(database: PluginDatabase, name: string) {
  return (await database.read({ sql: `PRAGMA store.${name}`, params: [], column: name }))[0]
}

export async function sizeOfStore(database: PluginDatabase): Promise<number> {
  return Number(await pragma(database, 'page_count')) * PAGE_SIZE
}

/** Learns what a closed file is by reading it without a key. Of one that cannot be read, only a page is certain. */
export async function probe(database: PluginDatabase, path: string): Promise<FileInfo | undefined> {
  try {
    await attach(database, path, undefined)
    await database.read(selection('SELECT count(*) AS v FROM store.sqlite_master'))
    const size = await sizeOfStore(database)
    return size > 0 ? { size, plain: true } : undefined
  } catch (error) {
    if (/is not a database/.test(messageOf(error))) return { size: PAGE_SIZE, plain: false }
    if (/malformed/.test(messageOf(error))) return { size: PAGE_SIZE, plain: true }
    throw error
  }
}
