import type { Clock } from '../../../clock.ts'
import { PINS, type Scope } from './shared.ts'
import type { WorkerClient, WorkerGlobals } from './worker-types.ts'

/** Ties a page or worker to the version that it loaded, and keeps what is known of its start. */
export interface Pin {
  readonly client: string
  /** Empty for a page from the network that is no version on this device. */
  version: string
  /** Set if the page came from the network. */
  assumed?: true
  /** When it was asked for, until it is known to have loaded. */
  loadingSince?: number
  /** How far a page of the app has come. Frames, workers and other pages have none. */
  stage?: 'served' | 'created' | 'confirmed'
  paused?: boolean
  /** From the guard. A page that ends while it is shown has frozen or crashed. */
  shown?: boolean
  /** It threw, ran out of time, or called `fail`. */
  failed?: boolean
}

/** The browser lists no client that is still loading, so one counts as open for this long. */
const LOADING_MS = 10_000

/** Which client runs which version. Only the active worker writes them. */
export class Pins {
  readonly #scope: Scope
  readonly #clients: WorkerGlobals['clients']
  readonly #clock: Clock
  #pins: Promise<Pin[]> | undefined

  constructor(scope: Scope, clients: WorkerGlobals['clients'], clock: Clock) {
    this.#scope = scope
    this.#clients = clients
    this.#clock = clock
  }

  all(): Promise<Pin[]> {
    this.#pins ??= this.#scope.read<Pin[]>(PINS).then((pins) => pins ?? [])
    return this.#pins
  }

  async #change(step: (pins: Pin[]) => Pin[] | Promise<Pin[]>): Promise<void> {
    this.#pins = this.all().then(async (before) => {
      const pins = await step(before)
      // On a full disk they last as long as this worker.
      await this.#scope.write(PINS, pins).catch(() => {})
      return pins
    })
    await this.#pins
  }

  /** Call it for a request of the client, which shows that the client has loaded. */
  async of(client: string): Promise<Pin | undefined> {
    const pin = (await this.all()).find((pin) => pin.client === client)
    if (pin?.loadingSince) {
      pin.loadingSince = undefined
      await this.#change((pins) => pins)
    }
    return pin
  }

  update(client: string, news: Partial<Pin>): Promise<void> {
    return this.#change((pins) => pins.map((pin) => (pin.client === client ? { ...pin, ...news } : pin)))
  }

  add(pin: Pin): Promise<void> {
    return this.#change((pins) => [
      ...pins.filter(({ client }) => client !== pin.client),
      { ...pin, loadingSince: this.#clock.now() },
    ])
  }

  /** Pins those of the clients that have no version yet. All of them, unless they are named. */
  assume(version: string, named?: readonly string[]): Promise<void> {
    return this.#change(async (pins) => {
      const clients = named ?? (await this.#clients.matchAll({ type: 'all' })).map(({ id }) => id)
      const unpinned = clients.filter((id) => !pins.some((pin) => pin.client === id))
      return [...pins, ...unpinned.map((client): Pin => ({ client, version, assumed: true }))]
    })
  }

  /** Forgets the clients that have closed, and gives them. */
  async prune(): Promise<Pin[]> {
    let closed: Pin[] = []
    await this.#change(async (pins) => {
      const isOpen = await this.#openTest()
      closed = pins.filter((pin) => !isOpen(pin))
      return pins.filter((pin) => !closed.includes(pin))
    })
    return closed
  }

  /** The pins of a version that are open, each with its client unless that is still loading. */
  async open(version: string): Promise<[Pin, WorkerClient | undefined][]> {
    const clients = await this.#clients.matchAll({ type: 'all' })
    return (await this.all())
      .filter((pin) => pin.version === version)
      .map((pin): [Pin, WorkerClient | undefined] => [pin, clients.find(({ id }) => id === pin.client)])
      .filter(([pin, client]) => client || this.#isLoading(pin))
  }

  async #openTest(): Promise<(pin: Pin) => boolean> {
    const open = new Set((await this.#clients.matchAll({ type: 'all' })).map(({ id }) => id))
    return (pin) => open.has(pin.client) || this.#isLoading(pin)
  }

  #isLoading({ loadingSince = 0 }: Pin): boolean {
    return Math.abs(this.#clock.now() - loadingSince) < LOADING_MS
  }
}
