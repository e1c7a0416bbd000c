// Loaded on demand, so that an app with no updater does not carry it on its page.

import { HaversackError, quoted } from '../../errors.ts'
import type { Context } from '../context.ts'
import { ddl, NEW_STAMP } from '../schema/tables.ts'
import type { StoreUpdater } from '../types/trial.ts'
import { beginJournal, dropJournal, type Journal, noteEntries, readJournal, undoJournal } from './journal.ts'
import { hasJournal } from './salvaged.ts'

export { dropJournal }

type Releases = Awaited<ReturnType<StoreUpdater['status']>>

/** Ties the migrations of one open store to the fate of the release that opened it. */
export class Trial {
  readonly #context: Context
  readonly #updater: StoreUpdater
  readonly #atOpen: Releases
  /** The version of the data that this code works with. */
  readonly #dataVersion: number

  constructor(context: Context, updater: StoreUpdater, atOpen: Releases, dataVersion: number) {
    this.#context = context
    this.#updater = updater
    this.#atOpen = atOpen
    this.#dataVersion = dataVersion
  }

  /**
   * Whether the store holds a failed trial, which must be undone before it is used. Refuses a store that another release
   * is trying, since writes to it would be undone with that release's.
   */
  async hasFailed(name: string): Promise<boolean> {
    const { version, running, confirmed } = this.#atOpen
    const release = (await readJournal(this.#context.session))?.release
    if (release === undefined || release === running || confirmed.includes(release)) return false
    if (release !== version) return true
    throw new HaversackError('NEWER_VERSION', `A newer release has migrated the store ${quoted(name)}. Reload the app.`)
  }

  /**
   * Keeps or undoes a trial that has ended. Gives whether that left the store as if new, in which case it now has the
   * version of the code. Needs an open transaction.
   */
  async conclude(releases = this.#atOpen): Promise<boolean> {
    const { session, catalog } = this.#context
    const journal = await this.#ended(releases)
    if (!journal) return false
    const isKept = releases.confirmed.includes(journal.release)
    await (isKept ? dropJournal(session) : undoJournal(session, journal, journal.version || this.#dataVersion))
    await catalog.load()
    // This wakes live queries and sync, in every tab.
    for (const { name } of catalog.specs) {
      await session.batch([{ ...ddl(NEW_STAMP), note: { collection: name, removed: false } }])
    }
    return !isKept && journal.version === 0
  }

  /** Runs `migrate` so that it can be undone, unless the release is known to work. Needs an open transaction. */
  async runUndoably(name: string, from: number, migrate: () => Promise<void>): Promise<void> {
    const { session } = this.#context
    const { running, version, lastGood } = this.#atOpen
    const journal = await readJournal(session)
    if (!journal && running === lastGood) return migrate()
    if (running !== version) {
      // A new store at the first version is behind no release.
      if (from === 0 && this.#dataVersion === 1) return migrate()
      throw new HaversackError(
        'MIGRATION_FAILED',
        `The store ${quoted(name)} was not migrated, because this page does not run the current release. Reload the app.`,
      )
    }
    if (journal) return migrate()
    await beginJournal(session, running, from)
    await migrate()
    await noteEntries(session)
  }

  /** Concludes the trial of an open store if it has ended. */
  async review(): Promise<void> {
    const { session, queue } = this.#context
    if (!(await queue.read(() => hasJournal(session)))) return
    const releases = await this.#updater.status()
    await queue.alone(async () => {
      const journal = await this.#ended(releases)
      // Going back to another version than this code's own is for the next `openStore`, which can migrate from there.
      if (!journal || !(releases.confirmed.includes(journal.release) || journal.version === this.#dataVersion)) return
      await session.atAnyVersion(() => this.conclude(releases))
    })
  }

  /** Reviews the trial whenever the updater decides one. Returns the function that stops this. */
  follow(): () => void {
    // What fails here is tried again at the next round of sync, and at the next open.
    const review = () => void this.review().catch(() => {})
    const stops = [this.#updater.on('confirm', review), this.#updater.on('rollback', review)]
    // The updater may have decided while the store was opening.
    review()
    return () => {
      for (const stop of stops) stop()
    }
  }

  async #ended({ version, confirmed }: Releases): Promise<Journal | undefined> {
    const journal = await readJournal(this.#context.session)
    if (!journal || confirmed.includes(journal.release)) return journal
    // A failed release never undoes its own trial: it would go on to write its documents into the old store.
    return journal.release === version || journal.release === this.#atOpen.running ? undefined : journal
  }
}
