// The worker's own search for updates, for when the page that should ask for them does not start.
import { checkForUpdate } from '../../check.ts'
import { DEFAULTS } from '../../config.ts'
import type { Lifecycle } from '../../lifecycle.ts'
import { type ReleaseSourceOptions, releaseSource } from '../../sources/release.ts'
import { offerSite } from '../../state.ts'
import { PREFERENCES, type Preferences, type Scope, SOURCE } from './shared.ts'
import { followSite } from './site-copy.ts'

export class Rescue {
  readonly #scope: Scope
  readonly #lifecycle: Lifecycle
  readonly #underWay = new Map<string, Promise<void>>()

  constructor(scope: Scope, lifecycle: Lifecycle) {
    this.#scope = scope
    this.#lifecycle = lifecycle
  }

  /** What it finds becomes pending. Neither search rejects: a later start searches again. */
  async searchChannel(): Promise<void> {
    await this.#once('channel', () => this.#check())
    await this.#lifecycle.change(offerSite).catch(() => {})
  }

  /** Makes the site's present build the built-in app, and with `offer` also pending. */
  searchSite(offer: boolean): Promise<void> {
    return this.#once('site', () => followSite(this.#scope, this.#lifecycle, offer))
  }

  #once(name: string, work: () => Promise<void>): Promise<void> {
    const done = () => void this.#underWay.delete(name)
    const running = this.#underWay.get(name) ?? work().then(done, done)
    this.#underWay.set(name, running)
    return running
  }

  async #check(): Promise<void> {
    const options = await this.#scope.read<ReleaseSourceOptions>(SOURCE)
    if (!options) return
    const config = { ...DEFAULTS, ...(await this.#scope.read<Preferences>(PREFERENCES)), retries: 1 }
    await checkForUpdate(this.#lifecycle, { ...config, source: releaseSource(options) }, new AbortController().signal)
  }
}
