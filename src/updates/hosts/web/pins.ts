import { PINS, type Pin, type Scope } from './shared.ts'
import type { WorkerClient, WorkerGlobals } from './worker-types.ts'

/** The browser lists no client that is still loading, so one counts as open for this long. */
const LOADING_MS = 10_000

/** Which client runs which version. Only the active worker writes them. */
export class Pins {
  readonly #scope: Scope
  readonly #clients: WorkerGlobals['clients']
  #pins: Promise<Pin[]> | undefined

  constructor(scope: Scope, clients: WorkerGlobals['clients']) {
    this.#scope = scope
    this.#clients = clients
  }

  #all(): Promise<Pin[]> {
    this.#pins ??= this.#scope.read<Pin[]>(PINS).then((pins) => pins ?? [])
    return this.#pins
  }

  async #change(step: (pins: Pin[]) => Pin[] | Promise<Pin[]>): Promise<void> {
    this.#pins = this.#all().then(async (before) => {
      const pins = await step(before)
      // On a full disk they last as long as this worker.
      await this.#scope.write(PINS, pins).catch(() => {})
      return pins
    })
    await this.#pins
  }

  /** Call it for a request of the client, which shows that the client has loaded. */
  async versionOf(client: string): Promise<string | undefined> {
    const pin = (await this.#all()).find((pin) => pin.client === client)
    if (pin?.loadingSince) {
      pin.loadingSince = undefined
      await this.#change((pins) => pins)
    }
    return pin?.version
  }

  add(client: string, version: string, inner?: true): Promise<void> {
    return this.#change((pins) => [
      ...pins.filter((pin) => pin.client !== client),
      { client, version, inner, loadingSince: Date.now() },
    ])
  }

  /** Pins every client that has no version yet. */
  addAll(version: string): Promise<void> {
    return this.#change(async (pins) => {
      const clients = await this.#clients.matchAll({ type: 'all' })
      const unpinned = clients.filter(({ id }) => !pins.some((pin) => pin.client === id))
      return [...pins, ...unpinned.map(({ id }) => ({ client: id, version }))]
    })
  }

  /** Whether a page has loaded the version. */
  async has(version: string): Promise<boolean> {
    return (await this.#all()).some((pin) => pin.version === version && !pin.inner)
  }

  /** Forgets the clients that have closed, other than those of the version to `spare`. */
  prune(spare?: string): Promise<void> {
    return this.#change(async (pins) => {
      const isOpen = await this.#openTest()
      return pins.filter((pin) => isOpen(pin) || pin.version === spare)
    })
  }

  async anyOpen(version: string): Promise<boolean> {
    const isOpen = await this.#openTest()
    // A worker may never make a request, and would then seem to be loading after its page has closed.
    const counts = (pin: Pin) => isOpen(pin.inner ? { ...pin, loadingSince: 0 } : pin)
    return (await this.#all()).some((pin) => pin.version === version && counts(pin))
  }

  async clientsOf(version: string): Promise<WorkerClient[]> {
    const ids = new Set((await this.#all()).filter((pin) => pin.version === version).map(({ client }) => client))
    return (await this.#clients.matchAll({ type: 'all' })).filter(({ id }) => ids.has(id))
  }

  async #openTest(): Promise<(pin: Pin) => boolean> {
    const open = new Set((await this.#clients.matchAll({ type: 'all' })).map(({ id }) => id))
    return ({ client, loadingSince = 0 }) => open.has(client) || Math.abs(Date.now() - loadingSince) < LOADING_MS
  }
}
