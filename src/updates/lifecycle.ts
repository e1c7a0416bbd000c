import { hasCode } from '../errors.ts'
import type { Bundle } from './bundle.ts'
import { hashOf } from './bytes.ts'
import { Events } from './events.ts'
import type { Host } from './host.ts'
import { overwriteRecord, readRecord } from './records.ts'
import { DRAFT, Shelf } from './shelf.ts'
import type { UpdateSource } from './source.ts'
import {
  failTrial,
  freshState,
  goBack,
  keepCurrent,
  onTrial,
  type State,
  switchToPending,
  versionsOf,
} from './state.ts'

const STATE = 'state'

export interface Launch {
  /** Whether the trial of this version has ended with no confirmation. */
  died(version: string): boolean | Promise<boolean>
  readonly activate: boolean
}

/** The state machine. Each step is one atomic write of the state, and files are removed only after it. */
export class Lifecycle {
  readonly host: Host
  readonly shelf: Shelf
  readonly events = new Events()
  readonly #identify: () => Promise<string>
  #installation: Promise<string>
  /** A way back that could not be written. It holds until the stored state changes, and the next start takes it again. */
  #unsaved: { state: State; over: string | undefined } | undefined

  constructor(host: Host, source?: UpdateSource) {
    this.host = host
    this.shelf = new Shelf(host)
    this.#identify = () => hashOf(JSON.stringify([host.builtIn, source?.appId, source?.nativeVersion]))
    this.#installation = this.#identify()
  }

  /** Under a state of a newer format, which is left as it is, the built-in app runs. */
  state(): Promise<State> {
    return this.#changeAnyway((state) => state)
  }

  async currentBundle(): Promise<Bundle> {
    return (await this.shelf.bundle((await this.state()).current)) ?? this.host.builtIn
  }

  /** Rejects, with nothing changed, if the new state cannot be stored. */
  change<T>(step: (state: State) => T | Promise<T>): Promise<T> {
    return this.host.lock('state', async () =>
      this.#take(step, await readRecord<State>(this.host.storage, STATE), false),
    )
  }

  /** Decides what a starting app runs. */
  async launch({ died, activate }: Launch): Promise<State> {
    await this.#goBackIf(async (state) => {
      if (onTrial(state) && (await died(state.current))) failTrial(state)
    })
    // A trial that cannot be recorded must not begin, or its crash would go unnoticed.
    if (activate && (await this.state()).pending) await this.activate().catch(() => {})
    return this.state()
  }

  async activate(): Promise<string | undefined> {
    const version = await this.change(async (state) => {
      if (state.pending && !(await this.shelf.isComplete(state.pending))) state.pending = undefined
      return switchToPending(state)
    })
    if (version) this.events.emit('activate', { version })
    return version
  }

  /** A page may vouch only for the version that it runs. Gives whether that is the current one. */
  async confirm(running?: string): Promise<boolean> {
    const before = await this.state()
    const version = running ?? before.current
    if (version !== before.current || !onTrial(before)) return version === before.current
    const kept = await this.change((state) => {
      if (state.current === version) keepCurrent(state)
      return state.current === version
    })
    if (kept) this.events.emit('confirm', { version })
    return kept
  }

  /** Ends the trial of a version, unless it has been confirmed or replaced since. */
  async expire(version: string): Promise<void> {
    await this.#goBackIf((state) => {
      if (onTrial(state) && state.current === version) failTrial(state)
    })
  }

  /** What cannot be removed now is left for the next time. */
  async sweep(): Promise<void> {
    await this.change((state) => (this.#unsaved ? undefined : this.shelf.sweep(versionsOf(state)))).catch(() => {})
  }

  /** Takes the step, and then leaves every version that has lost files. */
  async #goBackIf(step: (state: State) => void | Promise<void>): Promise<void> {
    const rollback = await this.#changeAnyway(async (state) => {
      const before = state.current
      await step(state)
      if (!(await this.shelf.isComplete(state.good))) state.good = this.host.builtIn.version
      if (onTrial(state) && !(await this.shelf.isComplete(state.current))) goBack(state, 'damaged')
      return state.current === before ? undefined : state.rolledBack
    })
    if (rollback) this.events.emit('rollback', rollback)
  }

  #changeAnyway<T>(step: (state: State) => T | Promise<T>): Promise<T> {
    return this.host.lock('state', async () => {
      try {
        return await this.#take(step, await readRecord<State>(this.host.storage, STATE), true)
      } catch (error) {
        if (!hasCode(error, 'NEWER_FORMAT')) throw error
        return step(freshState(await this.#installation, this.host.builtIn.version))
      }
    })
  }

  async #take<T>(step: (state: State) => T | Promise<T>, stored: State | undefined, anyway: boolean): Promise<T> {
    if (this.host.refresh && stored?.installation !== (await this.#installation)) {
      // It may be this side that is behind, and it must not start the newer state over.
      await this.host.refresh()
      this.#installation = this.#identify()
    }
    const { storage, builtIn } = this.host
    const installation = await this.#installation
    const over: string | undefined = JSON.stringify(stored)
    if (this.#unsaved?.over !== over) this.#unsaved = undefined
    const known = this.#unsaved?.state ?? stored
    const isNew = known?.installation !== installation
    const state: State = isNew ? freshState(installation, builtIn.version, known) : JSON.parse(JSON.stringify(known))
    const result = await step(state)
    if (JSON.stringify(state) === over) return result
    try {
      await overwriteRecord(storage, STATE, state)
      this.#unsaved = undefined
      if (isNew) await storage.remove(DRAFT).then(() => this.shelf.sweep([]))
    } catch (error) {
      if (!anyway) throw error
      this.#unsaved = { state, over }
    }
    return result
  }
}
