import { messageOf } from '../../errors.ts'
import type { KeyStore } from '../../key-store.ts'
import type { SqlValue, Statement } from '../driver.ts'
import { type Folder, withShared } from './folder.ts'
import { command, selection } from './plugin.ts'

const NAME = 'haversack.registry'
const SETUP = [
  'PRAGMA synchronous=extra',
  'PRAGMA fullfsync=on',
  // A replaced key record must not linger in the file, where an old password would open it.
  'PRAGMA secure_delete=on',
  'PRAGMA journal_mode=delete',
  'CREATE TABLE IF NOT EXISTS entries(kind TEXT, name TEXT, value TEXT, PRIMARY KEY(kind,name)) WITHOUT ROWID',
]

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

  async add(name: string): Promise<void> {
    if ((await this.names()).includes(name)) return
    await this.#write(command("INSERT INTO entries(kind,name) VALUES ('store',?)", name))
  }

  delete(name: string): Promise<void> {
    return this.#write(command("DELETE FROM entries WHERE kind='store' AND name=?", name))
  }

  async #read(statement: Statement): Promise<SqlValue[]> {
    return withShared((await this.#folder()).plugin, NAME, (database) =>
      database.read(statement).catch((error) => {
        if (!/no such table/.test(messageOf(error))) throw error
        return []
      }),
    )
  }

  async #write(statement: Statement): Promise<void> {
    await withShared((await this.#folder()).plugin, NAME, async (database) => {
      for (const sql of SETUP) await database.write(command(sql))
      await database.write(statement)
    })
  }
}
