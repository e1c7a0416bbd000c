// Capacitor's plugin on Android never closes the connections of an Activity that is destroyed. One that was in a
// transaction keeps the write lock while the process lives, and no call can reach it. But a lock belongs to a file and
// not to its name, so the committed data moves to a new file of the same name.

import { toHex } from '../../encoding.ts'
import { messageOf } from '../../errors.ts'
import type { FileInfo } from '../driver.ts'
import { alreadyOpen, isOpenElsewhere } from './locks.ts'
import { command, type PluginDatabase, selection } from './plugin.ts'

type Kind = 'store' | 'rescue'
type Key = Uint8Array | undefined

/** The files of one store. */
interface Files {
  readonly name: string
  pathOf(kind: Kind): string
  /** Leaves an empty file where there was none. */
  probe(kind: Kind): Promise<FileInfo | undefined>
  /** With the side files. */
  remove(kind: Kind): Promise<void>
  /** Without the side files. */
  unlinkStore(): Promise<void>
  removeLink(): Promise<void>
  withEmptyDatabase(work: (database: PluginDatabase) => Promise<void>): Promise<void>
}

/** The app may die at any step: the copy counts only while the store's own file is missing or empty. */
export class Rescue {
  readonly #files: Files

  constructor(files: Files) {
    this.#files = files
  }

  async inspectCopy(): Promise<FileInfo | undefined> {
    const copy = await this.#files.probe('rescue')
    if (!copy) await this.#files.remove('rescue')
    return copy
  }

  /** Gives a connection that can write. */
  async connect(attach: () => Promise<PluginDatabase>, key: Key): Promise<PluginDatabase> {
    const files = this.#files
    await this.#finish(key)
    const database = await attach()
    let isLocked = true
    try {
      isLocked = await isWriteLocked(database)
    } finally {
      if (isLocked) await database.close()
    }
    if (!isLocked) return database
    if (await isOpenElsewhere(files.pathOf('store'))) throw alreadyOpen(files.name)
    await this.#copy('store', 'rescue', key)
    // Without its log, the file would still look like a whole store. So it goes first.
    await files.unlinkStore()
    await files.removeLink()
    await this.#finish(key)
    return attach()
  }

  async #finish(key: Key): Promise<void> {
    if (!(await this.inspectCopy())) return
    if (!(await this.#files.probe('store'))) {
      await this.#files.remove('store')
      await this.#copy('rescue', 'store', key)
    }
    await this.#files.remove('rescue')
  }

  #copy(from: Kind, to: Kind, key: Key): Promise<void> {
    const { withEmptyDatabase, pathOf } = this.#files
    return withEmptyDatabase((database) => copyStore(database, pathOf(from), pathOf(to), key))
  }
}

/** Waits for as long as the connection's `busy_timeout`. */
async function isWriteLocked(database: PluginDatabase): Promise<boolean> {
  try {
    await database.writeAll?.([command('BEGIN IMMEDIATE'), command('ROLLBACK')])
    return false
  } catch (error) {
    if (/database is locked/.test(messageOf(error))) return true
    throw error
  }
}

/** Copies what is committed to a file that is missing or empty, and that stays empty unless all of it arrives. */
async function copyStore(database: PluginDatabase, from: string, to: string, key: Key) {
  const secret = key ? `x'${toHex(key)}'` : ''
  await database.write(command('PRAGMA temp_store=memory'))
  await database.write(command('ATTACH DATABASE ? AS original KEY ?', from, secret))
  await database.write(command('ATTACH DATABASE ? AS copy KEY ?', to, secret))
  await database.write(command('PRAGMA copy.synchronous=extra'))
  await database.write(command('BEGIN'))
  await database.read(selection("SELECT sqlcipher_export('copy','original') AS v"))
  await database.write(command('COMMIT'))
}
