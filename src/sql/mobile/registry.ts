import { messageOf, newerFormat } from '../../errors.ts'
import type { KeyStore } from '../../key-store.ts'
import type { SqlValue, Statement } from '../driver.ts'
import { type Folder, withShared } from './folder.ts'
import { command, type PluginDatabase, selection } from './plugin.ts'

const NAME = 'haversack.registry'
const FORMAT = 1
const REPAIRED = 'ids repaired'
const SETUP = [
  'PRAGMA synchronous=extra',
  'PRAGMA fullfsync=on',
  // A replaced key record must not linger in the file, where an old password would open it.
  'PRAGMA secure_delete=on',
  'PRAGMA journal_mode=delete',
  'CREATE TABLE IF NOT EXISTS entries(kind TEXT, name TEXT, value TEXT, PRIMARY KEY(kind,name)) WITHOUT ROWID',
  `INSERT OR IGNORE INTO entries VALUES ('format','','${FORMAT}')`,
]

/** Gets the format with the rows, to save a crossing of the bridge. */
async function readChecked(database: PluginDatabase, { sql, params }: Statement): Promise<SqlValue[]> {
  const checked = selection(`SELECT max(value) AS v FROM entries WHERE kind='format' UNION ALL ${sql}`, ...params)
  const [format, ...rows] = await database.read(checked).catch((error) => {
    if (!/no such table/.test(messageOf(error))) throw error
    return []
  })
  if (Number(format) > FORMAT) throw newerFormat('The registry of stores', format, FORMAT)
  return rows
}

/** The names of the stores and their key records, in a plain database: plugins cannot list or write files. */
export class Registry {
  readonly #folder: () => Promise<Folder>

  constructor(folder: () => Promise<Folder>) {
    this.#folder = folder
  }

  readonly keyStore: KeyStore = {
    get: async (name) => {
      const [record] = await this.#read(selection("SELECT value AS v FROM entries WHERE kind='key' AND name=?", name))
      return record as string | undefined
    },
    set: (name, record) => this.#write(command("INSERT OR REPLACE INTO entries VALUES ('key',?,?)", name, record)),
    delete: (name) => this.#write(command("DELETE FROM entries WHERE kind='key' AND name=?", name)),
  }

  async names(): Promise<string[]> {
    // Quoted, because iOS drops a byte order mark from the start of a value.
    const names = await this.#read(selection("SELECT json_quote(name) AS v FROM entries WHERE kind='store'"))
    return names.map((name) => JSON.parse(name as string))
  }

  /** Whether the store is listed, and has been through `repairIds`. */
  async isRepaired(name: string): Promise<boolean> {
    const [value] = await this.#read(selection("SELECT value AS v FROM entries WHERE kind='store' AND name=?", name))
    return value === REPAIRED
  }

  add(name: string, isRepaired: boolean): Promise<void> {
    return this.#write(
      command("INSERT OR REPLACE INTO entries VALUES ('store',?,?)", name, isRepaired ? REPAIRED : null),
    )
  }

  delete(name: string): Promise<void> {
    return this.#write(command("DELETE FROM entries WHERE kind='store' AND name=?", name))
  }

  async #read(statement: Statement): Promise<SqlValue[]> {
    return withShared((await this.#folder()).plugin, NAME, (database) => readChecked(database, statement))
  }

  async #write(statement: Statement): Promise<void> {
    await withShared((await this.#folder()).plugin, NAME, async (database) => {
      await readChecked(database, selection('SELECT 1'))
      for (const sql of SETUP) await database.write(command(sql))
      await database.write(statement)
    })
  }
}
