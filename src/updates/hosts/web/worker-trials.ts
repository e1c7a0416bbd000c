import { pause } from '../../../pause.ts'
import { EVENT_NAMES } from '../../events.ts'
import type { Lifecycle } from '../../lifecycle.ts'
import { DEFAULTS } from '../../settings.ts'
import { onTrial, type State } from '../../state.ts'
import { runsOut } from '../../trial-clock.ts'
import { guardScript } from './guard.ts'
import type { Pins } from './pins.ts'
import { PREFERENCES, type Preferences, type Scope } from './shared.ts'

/** Browsers end a worker that holds an event for five minutes. */
const LONGEST_WATCH_MS = 240_000

/**
 * Runs trials from the service worker. Three things can end one, so that none depends on the release or on the worker
 * staying alive: a guard script in the page, a clock in the worker, and the next page load after all its pages have closed.
 */
export class Trials {
  readonly #scope: Scope
  readonly #pins: Pins
  readonly lifecycle: Lifecycle

  constructor(scope: Scope, pins: Pins, lifecycle: Lifecycle) {
    this.#scope = scope
    this.#pins = pins
    this.lifecycle = lifecycle
    const channel = scope.openChannel()
    for (const name of EVENT_NAMES) lifecycle.events.on(name, (event) => channel.postMessage([name, event]))
  }

  async #preferences(): Promise<Required<Preferences>> {
    return { ...DEFAULTS, ...(await this.#scope.read<Preferences>(PREFERENCES)) }
  }

  /** Decides what a new page runs. */
  async launch(): Promise<State> {
    const pins = this.#pins
    const state = await this.lifecycle.launch({
      ended: async (version) => ((await pins.has(version)) && !(await pins.anyOpen(version)) ? 'closed' : undefined),
      activate: (await this.#preferences()).autoActivate,
    })
    await pins.prune()
    return state
  }

  /** The closed pages of a trial stay pinned until the next launch, which learns from them that it died. */
  async forgetClosedPages(): Promise<void> {
    const state = await this.lifecycle.state()
    await this.#pins.prune(onTrial(state) ? state.current : undefined)
  }

  async guard(version: string): Promise<string> {
    const url = JSON.stringify(`${this.#scope.controlUrl('expire')}?version=${encodeURIComponent(version)}`)
    const onAnswer = 'answer.status === 205 ? location.reload() : answer.ok && haversackDisarm()'
    const expire = `fetch(${url}, { method: 'POST' }).then((answer) => ${onAnswer}, () => {})`
    return guardScript({ timeout: (await this.#preferences()).startupTimeout, isApp: 'true', tell: ';', expire })
  }

  /** Gives whether the pages of the version must leave it. All but `asking` are sent on their way. */
  async expire(version: string, asking?: string): Promise<boolean> {
    await this.lifecycle.endTrial(version, 'unconfirmed')
    const { rolledBack, failed, good } = await this.lifecycle.state()
    if (version === good || (rolledBack?.version !== version && !failed.includes(version))) return false
    for (const client of await this.#pins.clientsOf(version)) {
      // An address with a fragment would only scroll the page.
      if (client.id !== asking) client.navigate?.(client.url.replace(/#.*/s, '')).catch(() => {})
    }
    return true
  }

  async watch(version: string): Promise<void> {
    const start = Date.now()
    const phase = async () => {
      const state = await this.lifecycle.state()
      if (!onTrial(state) || state.current !== version || Date.now() - start > LONGEST_WATCH_MS) return 'over'
      if (!(await this.#pins.anyOpen(version))) return 'over'
      const clients = await this.#pins.clientsOf(version)
      return clients.some(({ visibilityState }) => visibilityState === 'visible') ? 'foreground' : 'background'
    }
    // The release may ask for more time than the one before it allowed.
    for (let spent = 0; ; ) {
      // The guard goes first, since it keeps the page's whole address.
      const allowed = (await this.#preferences()).startupTimeout + 1000
      if (allowed <= spent) break
      if (!(await runsOut({ timeout: allowed - spent, sleep: pause, phase }))) return
      spent = allowed
    }
    await this.expire(version)
  }
}
