import { pause } from '../../../pause.ts'
import { DEFAULTS } from '../../config.ts'
import { EVENT_NAMES } from '../../events.ts'
import type { Lifecycle } from '../../lifecycle.ts'
import { offerLastResort, offerSite, onTrial, type State, withdrawLastResort } from '../../state.ts'
import { runsOut, type TrialClock } from '../../trial-clock.ts'
import { guardScript } from './guard.ts'
import type { Pin, Pins } from './pins.ts'
import { Rescue } from './rescue.ts'
import { type PageEvent, PREFERENCES, type Preferences, type Scope } from './shared.ts'
import { endingOf, isBroken, needsHelp, noStarts, STARTS, type Starts, withClosed } from './starts.ts'

/** Browsers end a worker that holds an event for five minutes. */
const LONGEST_WATCH_MS = 240_000

/**
 * Watches each start of the app from the service worker. Three things can end a trial, so that none depends on the
 * release or on the worker staying alive: a guard script in the page, a clock in the worker, and the tally of its starts.
 */
export class Trials {
  readonly #scope: Scope
  readonly #pins: Pins
  readonly #rescue: Rescue
  readonly lifecycle: Lifecycle

  constructor(scope: Scope, pins: Pins, lifecycle: Lifecycle) {
    this.#scope = scope
    this.#pins = pins
    this.#rescue = new Rescue(scope, lifecycle)
    this.lifecycle = lifecycle
    const channel = scope.openChannel()
    for (const name of EVENT_NAMES) lifecycle.events.on(name, (event) => channel.postMessage([name, event]))
  }

  async #preferences(): Promise<Required<Preferences>> {
    return { ...DEFAULTS, ...(await this.#scope.read<Preferences>(PREFERENCES)) }
  }

  async #starts(): Promise<Starts> {
    return (await this.#scope.read<Starts>(STARTS)) ?? noStarts('')
  }

  /** Adds the pages that have closed to the tally, and then takes the step. Call it under the launch lock. */
  async #tally(step: (starts: Starts) => Starts | Promise<Starts>): Promise<void> {
    const before = await this.#starts()
    const after = await step(withClosed(before, await this.#pins.prune()))
    if (JSON.stringify(after) !== JSON.stringify(before)) await this.#scope.write(STARTS, after).catch(() => {})
  }

  /** Decides what a new page of the app runs, and has `serve` pin it. */
  launch<T>(serve: (state: State) => Promise<T>): Promise<T> {
    const { lifecycle } = this
    // One at a time, so that each page that has closed is counted once.
    return this.#scope.lock('launch', async () => {
      let state = await lifecycle.state()
      await this.#tally(async (starts) => {
        // The build that has just been left waits until the last good version has had a start.
        if (!onTrial(state) && state.site !== state.rolledBack?.version)
          await lifecycle.change(offerSite).catch(() => {})
        const isStuck = !onTrial(state) && starts.version === state.current && isBroken(starts)
        const isPaused = async () => (await this.#pins.open(starts.version)).some(([pin]) => pin.paused)
        state = await lifecycle.launch({
          ended: async (version) => (version !== starts.version || (await isPaused()) ? undefined : endingOf(starts)),
          activate: isStuck || (await this.#preferences()).autoActivate,
          verify: false,
        })
        return state.current === starts.version ? starts : noStarts(state.current)
      })
      return serve(state)
    })
  }

  async guard({ client, version, stage }: Pin): Promise<string> {
    const url = JSON.stringify(`${this.#scope.controlUrl('expire')}?version=${encodeURIComponent(version)}`)
    const onAnswer = 'answer.status === 205 ? location.reload() : answer.ok && haversackDisarm()'
    return guardScript({
      timeout: (await this.#preferences()).startupTimeout,
      isApp: String(stage !== undefined),
      // Unlike a request, a message still leaves a page that is closing.
      tell: `navigator.serviceWorker.controller.postMessage({ haversack: news, client: ${JSON.stringify(client)} })`,
      expire: `fetch(${url}, { method: 'POST' }).then((answer) => ${onAnswer}, () => {})`,
    })
  }

  /** Gives whether the pages of the version must leave it. All but `asking` are sent on their way. */
  async expire(version: string, asking?: string): Promise<boolean> {
    await this.lifecycle.endTrial(version, 'unconfirmed')
    return this.#sendAway(version, asking)
  }

  async #sendAway(version: string, asking?: string): Promise<boolean> {
    const { rolledBack, failed, current, good } = await this.lifecycle.state()
    if ([current, good].includes(version) || (rolledBack?.version !== version && !failed.includes(version)))
      return false
    for (const [pin, client] of await this.#pins.open(version)) {
      // An address with a fragment would only scroll the page.
      if (pin.stage && pin.client !== asking) client?.navigate?.(client.url.replace(/#.*/s, '')).catch(() => {})
    }
    return true
  }

  /** Leaves the current version if it has lost files. Gives whether it did. */
  async repair(asking?: string): Promise<boolean> {
    const { current } = await this.lifecycle.state()
    return (await this.lifecycle.repair()) && this.#sendAway(current, asking)
  }

  /** The page has called `createUpdater`. An earlier Haversack says no more, so outside a trial that has to do. */
  async created(pin: Pin, saysMore: boolean): Promise<void> {
    await this.#pins.update(pin.client, { stage: pin.stage === 'confirmed' ? 'confirmed' : 'created' })
    await this.#scope.lock('launch', () => this.#tally((starts) => starts))
    const state = await this.lifecycle.state()
    if (pin.version !== state.good || onTrial(state)) return
    if (!saysMore) await this.#confirmed(pin)
    if (state.site !== undefined) await this.lifecycle.change(offerSite).catch(() => {})
  }

  async #confirmed({ client, version }: Pin): Promise<void> {
    await this.#pins.update(client, { stage: 'confirmed' })
    await this.#scope.lock('launch', () =>
      this.#tally((starts) => (starts.version === version ? noStarts(version) : starts)),
    )
    await this.lifecycle.change((state) => version === state.good && withdrawLastResort(state)).catch(() => {})
  }

  /** Notes what a page has told. Gives the work that may go on once the page has its answer. */
  async hear(pin: Pin, news: PageEvent): Promise<() => Promise<unknown>> {
    if (news === 'paused' || news === 'resumed') await this.#pins.update(pin.client, { paused: news === 'paused' })
    if (news === 'foreign') await this.#pins.update(pin.client, { version: '' })
    if (news === 'failed') await this.#pins.update(pin.client, { failed: true })
    if (news === 'confirmed') await this.#confirmed(pin)
    return async () => {
      // Not before now, since a start should not wait for a look at every file.
      if (news === 'confirmed') await this.repair()
      if (news === 'failed' && !(await this.#sendAway(pin.version, pin.client))) {
        if (pin.version === (await this.lifecycle.state()).good) await this.#rescue.searchChannel()
      }
    }
  }

  /** Follows the start of a page to its end. */
  async watch(pin: Pin): Promise<void> {
    const state = await this.lifecycle.state()
    if (pin.version !== state.current) return
    if (onTrial(state)) {
      const isOver = async () => {
        const now = await this.lifecycle.state()
        return !onTrial(now) || now.current !== pin.version
      }
      // If the site has been mended since, its build is ready by the time that this one fails.
      const searching = state.site === state.current && this.#rescue.searchSite(true)
      if (await this.#runsOut(pin, isOver)) await this.expire(pin.version)
      await searching
      return
    }
    const searching = this.#search(state)
    const stage = async () => (await this.#pins.all()).find(({ client }) => client === pin.client)?.stage
    if (await this.#runsOut(pin, async () => (await stage()) === 'confirmed')) {
      await this.#pins.update(pin.client, { failed: true })
      await this.#rescue.searchChannel()
    }
    await searching
  }

  /** Looks for another build, as far as the earlier starts of the last good version call for it. */
  async #search(state: State): Promise<void> {
    const { lifecycle } = this
    const starts = await this.#starts()
    // A sound device follows its channel. The site leads where there is none, or where its last build has not started.
    const followsSite = state.sequences.length === 0 || (state.site !== undefined && state.site !== state.lastResort)
    // After a rollback the channel has had its turn.
    const isLastResort = isBroken(starts) || (needsHelp(starts) && state.rolledBack !== undefined)
    await Promise.all([
      needsHelp(starts) && this.#rescue.searchChannel(),
      (followsSite || isLastResort) && this.#rescue.searchSite(followsSite),
    ])
    if (!isLastResort) return
    const offer = async (state: State) => {
      // This start may have been confirmed meanwhile.
      if (needsHelp(await this.#starts())) offerLastResort(state, lifecycle.host.builtIn.version)
    }
    await lifecycle.change(offer).catch(() => {})
  }

  async #runsOut({ client: id, version }: Pin, isOver: () => Promise<boolean>): Promise<boolean> {
    const { clock } = this.lifecycle
    const sleep = (milliseconds: number) => pause(milliseconds, undefined, clock)
    const start = clock.now()
    const phase: TrialClock['phase'] = async () => {
      if (clock.now() - start > LONGEST_WATCH_MS || (await isOver())) return 'over'
      const [pin, client] = (await this.#pins.open(version)).find(([pin]) => pin.client === id) ?? []
      if (!pin) return 'over'
      return client?.visibilityState === 'visible' && !pin.paused ? 'foreground' : 'background'
    }
    // The release may ask for more time than the one before it allowed.
    for (let spent = 0; ; ) {
      // The guard goes first, since it keeps the page's whole address.
      const allowed = (await this.#preferences()).startupTimeout + 1000
      if (allowed <= spent) return true
      if (!(await runsOut({ timeout: allowed - spent, sleep, phase }))) return false
      spent = allowed
    }
  }
}
