import { HaversackError } from '../../errors.ts'
import type { FileInfo } from '../driver.ts'
import { fileNameOf } from '../file-name.ts'
import { attachStore, probe } from './attach.ts'
import { bindingExactly } from './exact-text.ts'
import { alone } from './locks.ts'
import { inPieces } from './pieces/database.ts'
import { type Plugin, type PluginDatabase, selection } from './plugin.ts'
import { withPluginErrors } from './plugin-errors.ts'
import { reconnecting } from './reconnect.ts'
import { Rescue } from './rescue.ts'

/** An empty database, for questions to SQLite and for looking at other files. */
export const PROBE = 'haversack.probe'
const OLDEST_SQLITE = 39

/** Runs `work` on one of the databases that all stores share. Each is open only while it is used. */
export function withShared<T>(
  plugin: Plugin,
  name: string,
  work: (database: PluginDatabase) => Promise<T>,
): Promise<T> {
  const run = async () => {
    const database = bindingExactly(await plugin.open(name))
    return work(database).finally(() => database.close())
  }
  return withPluginErrors(alone(plugin, run))
}

/** How to get what a plugin's build lacks. */
export interface Advice {
  readonly cipher: string
  readonly fts5: string
}

/** A store's file is `partial` while it is being restored, and has a `rescue` copy while it is freed of a lock. */
type FileKind = 'store' | 'partial' | 'rescue'

/** The place where a plugin keeps its databases, and the stores' files in it. */
export class Folder {
  readonly plugin: Plugin
  readonly #directory: string
  readonly #noCipher: string | undefined

  private constructor(plugin: Plugin, directory: string, noCipher: string | undefined) {
    this.plugin = plugin
    this.#directory = directory
    this.#noCipher = noCipher
  }

  /** Asks the plugin's SQLite where it is and what it can do. */
  static of(plugin: Plugin, advice: Advice): Promise<Folder> {
    return withShared(plugin, PROBE, async (database) => {
      const facts = "sqlite_version(),sqlite_compileoption_used('ENABLE_FTS5'),file"
      const [text] = await database.read(
        selection(`SELECT json_array(${facts}) AS v FROM pragma_database_list WHERE name='main'`),
      )
      const [version, hasSearch, path] = JSON.parse(text as string) as [string, number, string]
      if (Number(version.split('.')[1]) < OLDEST_SQLITE) {
        throw unsupported(`The plugin has SQLite ${version}, and 3.${OLDEST_SQLITE} or later is needed. Upgrade it.`)
      }
      if (!hasSearch) throw unsupported(`The plugin's SQLite was built without FTS5. ${advice.fts5}`)
      const directory = /^.*[/\\]/.exec(path)?.[0]
      if (!directory) throw unsupported('The plugin keeps its databases in memory here, where they would be lost.')
      const hasCipher = plugin.hasCipher || (await hasSqlCipher(database))
      return new Folder(plugin, directory, hasCipher ? undefined : advice.cipher)
    })
  }

  pathOf(name: string, kind?: FileKind): string {
    return this.#directory + this.#fileNameOf(name, kind)
  }

  /** What a store's file is, while it is closed. */
  async inspect(name: string): Promise<FileInfo | undefined> {
    return (await this.#probe(name)) ?? this.#rescueOf(name)?.inspectCopy()
  }

  async open(name: string, key: Uint8Array | undefined): Promise<PluginDatabase> {
    // SQLite without a cipher accepts a key and ignores it.
    if (key && this.#noCipher) {
      throw unsupported(`The plugin was built without SQLCipher, so it cannot encrypt a store. ${this.#noCipher}`)
    }
    // The caller may wipe its key.
    const kept = key?.slice()
    const attach = () => this.#attach(name, kept)
    const database = await withPluginErrors(reconnecting(() => this.#rescueOf(name)?.connect(attach, kept) ?? attach()))
    return inPieces(bindingExactly(database))
  }

  async remove(name: string): Promise<void> {
    const remove = (file: string) => withPluginErrors(this.plugin.remove(file, this.#directory))
    if (this.plugin.unlink) await remove(this.#fileNameOf(name, 'rescue'))
    // This ends a connection from before a reload, which would keep the file alive.
    await withShared(this.plugin, linkOf(name), async () => {})
    await remove(this.#fileNameOf(name))
    // Some plugins report success whatever happened.
    if (await this.inspect(name)) throw new Error("the plugin did not remove the store's file")
    // Looking has left an empty file.
    await remove(this.#fileNameOf(name))
    await remove(this.#fileNameOf(name, 'partial'))
    await withPluginErrors(this.plugin.removeEmpty?.(linkOf(name)) ?? remove(linkOf(name)))
  }

  async #attach(name: string, key: Uint8Array | undefined): Promise<PluginDatabase> {
    const database = await this.plugin.open(linkOf(name))
    try {
      await alone(this.plugin, () => attachStore(database, this.pathOf(name), key))
      return database
    } catch (error) {
      await database.close().catch(() => {})
      throw error
    }
  }

  /** `undefined` where the plugin leaks no connection. */
  #rescueOf(name: string): Rescue | undefined {
    const { plugin } = this
    const { unlink, removeEmpty } = plugin
    if (!unlink || !removeEmpty) return undefined
    return new Rescue({
      name,
      pathOf: (kind) => this.pathOf(name, kind),
      probe: (kind) => this.#probe(name, kind),
      remove: (kind) => withPluginErrors(plugin.remove(this.#fileNameOf(name, kind), this.#directory)),
      unlinkStore: () => unlink(this.#fileNameOf(name)),
      removeLink: () => removeEmpty(linkOf(name)),
      withEmptyDatabase: (work) => withShared(plugin, PROBE, work),
    })
  }

  #probe(name: string, kind?: FileKind): Promise<FileInfo | undefined> {
    return withShared(this.plugin, PROBE, (database) => probe(database, this.pathOf(name, kind)))
  }

  #fileNameOf(name: string, kind: FileKind = 'store'): string {
    return `haversack-${fileNameOf(name)}.${kind}${this.plugin.suffix ?? ''}`
  }
}

/** The empty database to which a store's file is attached. */
const linkOf = (name: string) => `haversack-${fileNameOf(name)}.link`

const unsupported = (message: string) => new HaversackError('UNSUPPORTED', message)

async function hasSqlCipher(database: PluginDatabase): Promise<boolean> {
  // Without SQLCipher the pragma has no columns, which op-sqlite's build for Node takes for an error.
  const [version] = await database
    .read({ sql: 'PRAGMA cipher_version', params: [], column: 'cipher_version' })
    .catch(() => [])
  return Number.parseInt(String(version), 10) >= 4
}
