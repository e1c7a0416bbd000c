import { type Clock, systemClock } from '../clock.ts'
import { hasCode } from '../errors.ts'
import type { Bundle } from './bundle.ts'
import { BundleStore, DRAFT } from './bundle-store.ts'
import { hashOf } from './bytes.ts'
import { Events } from './events.ts'
import type { Host } from './host.ts'
import { overwriteRecord, readRecord } from './records.ts'
import type { UpdateSource } from './source.ts'
import {
  goBack,
  initialState,
  keepCurrent,
  type OutcomeReason,
  onTrial,
  resetState,
  type State,
  switchToPending,
  versionsOf,
} from './state.ts'

const STATE = 'state'

type Ending = OutcomeReason | undefined

export interface Launch {
  /** How the trial of this version has ended, if it has. */
  ended(version: string): Ending | Promise<Ending>
  readonly activate: boolean
  /** With `false`, no file is looked for. The host calls `repair` once it misses one. */
  readonly verify?: boolean
}

/** The state machine. Each step is one atomic write of the state, and files are removed only after it. */
export class Lifecycle {
  readonly host: Host
  readonly bundleStore: BundleStore
  readonly clock: Clock
  readonly events = new Events()
  readonly #identify: () => Promise<string>
  #installation: Promise<string>
  /** A way back that could not be written. It holds until the stored state changes, and the next start takes it again. */
  #unsaved: { state: State; over: string | undefined } | undefined

  constructor(host: Host, source?: UpdateSource) {
    this.host = host
    this.bundleStore = new BundleStore(host)
    this.clock = host.clock ?? systemClock
    this.#identify = () => hashOf(JSON.stringify([host.builtIn, source?.appId, source?.nativeVersion]))
    this.#installation = this.#identify()
  }

  /** Under a state of a newer format, which is left as it is, the built-in app runs. */
  state(): Promise<State> {
    return this.#changeAnyway((state) => state)
  }

  async currentBundle(): Promise<Bundle> {
    return (await this.bundleStore.bundle((await this.state()).current)) ?? this.host.builtIn
  }

  /** Rejects, with nothing changed, if the new state cannot be stored. */
  change<T>(step: (state: State) => T | Promise<T>): Promise<T> {
    return this.host.lock('state', async () =>
      this.#take(step, await readRecord<State>(this.host.storage, STATE), false),
    )
  }

  /** Decides what a starting app runs. */
  async launch({ ended, activate, verify = true }: Launch): Promise<State> {
    await this.#goBackIf(async (state) => (onTrial(state) ? ended(state.current) : undefined), verify)
    // A trial that cannot be recorded must not begin, or its crash would go unnoticed.
    if (activate && (await this.state()).pending) await this.activate().catch(() => {})
    return this.state()
  }

  async activate(): Promise<string | undefined> {
    const version = await this.change(async (state) => {
      if (state.pending && !(await this.bundleStore.isComplete(state.pending))) state.pending = undefined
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

  /** Ends the trial of a version, unless it has been confirmed or replaced since. Gives whether it did. */
  endTrial(version: string, reason: OutcomeReason): Promise<boolean> {
    return this.#goBackIf((state) => (onTrial(state) && state.current === version ? reason : undefined), false)
  }

  /** Leaves every version that has lost files. Gives whether the current one was among them. */
  repair(): Promise<boolean> {
    return this.#goBackIf(() => undefined, true)
  }

  /** Goes back to the built-in app, and forgets every strike. */
  async reset(): Promise<void> {
    const { version } = this.host.builtIn
    const [left, rollback] = await this.change((state) => {
      const [before, wasOnTrial] = [state.current, onTrial(state)]
      resetState(state, this.host.builtIn.version)
      return [before, wasOnTrial && state.rolledBack] as const
    })
    if (left === version) return
    if (rollback) this.events.emit('rollback', rollback)
    this.events.emit('activate', { version })
  }

  /** Has `replace` store another built-in app, and brings the state in line before anyone else can read it. */
  replaceBuiltIn(replace: () => Promise<void>): Promise<void> {
    return this.host.lock('state', async () => {
      await replace()
      await this.#refresh()
      await this.#takeAnyway(() => {})
    })
  }

  /** What cannot be removed now is left for the next time. */
  async removeUnused(): Promise<void> {
    await this.change((state) => (this.#unsaved ? undefined : this.bundleStore.removeUnused(versionsOf(state)))).catch(
      () => {},
    )
  }

  async #goBackIf(ended: (state: State) => Ending | Promise<Ending>, verify: boolean): Promise<boolean> {
    const rollback = await this.#changeAnyway(async (state) => {
      const before = state.current
      const reason = await ended(state)
      if (!reason && !verify) return undefined
      if (!(await this.bundleStore.isComplete(state.good))) state.good = this.host.builtIn.version
      // A release that has lost files is not to blame for how its trial went.
      if (onTrial(state) && !(await this.bundleStore.isComplete(state.current))) goBack(state, 'damaged')
      else if (onTrial(state) && reason) goBack(state, reason)
      return state.current === before ? undefined : state.rolledBack
    })
    if (rollback) this.events.emit('rollback', rollback)
    return rollback !== undefined
  }

  #changeAnyway<T>(step: (state: State) => T | Promise<T>): Promise<T> {
    return this.host.lock('state', () => this.#takeAnyway(step))
  }

  async #takeAnyway<T>(step: (state: State) => T | Promise<T>): Promise<T> {
    try {
      return await this.#take(step, await readRecord<State>(this.host.storage, STATE), true)
    } catch (error) {
      if (!hasCode(error, 'NEWER_FORMAT')) throw error
      return step(initialState(await this.#installation, this.host.builtIn.version))
    }
  }

  async #refresh(): Promise<void> {
    await this.host.refresh?.()
    this.#installation = this.#identify()
  }

  async #take<T>(step: (state: State) => T | Promise<T>, stored: State | undefined, anyway: boolean): Promise<T> {
    // It may be this side that is behind, and it must not start the newer state over.
    if (this.host.refresh && stored?.installation !== (await this.#installation)) await this.#refresh()
    const { storage, builtIn } = this.host
    const installation = await this.#installation
    const over: string | undefined = JSON.stringify(stored)
    if (this.#unsaved?.over !== over) this.#unsaved = undefined
    const known = this.#unsaved?.state ?? stored
    const isNew = !known || (known.installation !== installation && !this.host.triesBuiltIn)
    const state: State = isNew
      ? initialState(installation, builtIn.version, known)
      : JSON.parse(JSON.stringify({ ...known, installation }))
    const result = await step(state)
    if (JSON.stringify(state) === over) return result
    try {
      await overwriteRecord(storage, STATE, state)
      this.#unsaved = undefined
      if (isNew) await storage.remove(DRAFT).then(() => this.bundleStore.removeUnused([]))
    } catch (error) {
      if (!anyway) throw error
      this.#unsaved = { state, over }
    }
    return result
  }
}
