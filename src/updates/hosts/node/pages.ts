/** The part of a WebSocket that a page's event stream needs. */
export interface PageSocket {
  send(text: string): void
  on(event: 'close' | 'error', listener: () => void): unknown
  on(event: 'message', listener: (data: unknown) => void): unknown
  terminate(): void
}

interface Page {
  readonly version: string
  readonly socket: PageSocket
  /** Those that wait for its next message. */
  readonly waiting: Set<(answer: string | undefined) => void>
}

/** A page of the app, from the moment that it is sent. One that freezes or crashes never says that it is hidden. */
interface Load {
  readonly version: string
  hidden: boolean
  /** How often it has said so. Its requests may overtake each other. */
  reports: number
}

/** A page that is silent for this long is frozen. */
const ANSWER_MS = 5000

const send = ({ socket }: Page, name: string, data: unknown) => socket.send(JSON.stringify([name, data]))

/** The pages that are open, each known by its WebSocket. */
export class Pages {
  readonly #pages = new Map<string, Page>()
  readonly #loads = new Map<string, Load>()

  get count(): number {
    return this.#pages.size
  }

  versions(): string[] {
    return [...this.#pages.values()].map(({ version }) => version)
  }

  /** Notes that a page of the app is being sent. It takes the place of those that have gone. */
  load(id: string, version: string): void {
    for (const other of this.#loads.keys()) if (!this.#pages.has(other)) this.#loads.delete(other)
    this.#loads.set(id, { version, hidden: false, reports: 0 })
  }

  /** Whether a page of the app shows this version in the foreground. */
  shows(version: string): boolean {
    return [...this.#loads.values()].some((load) => load.version === version && !load.hidden)
  }

  setHidden(id: string, hidden: boolean, reports: number): void {
    const load = this.#loads.get(id)
    if (load && reports > load.reports) Object.assign(load, { hidden, reports })
  }

  /**
   * Whether a request for `address` is the only page replacing itself, as by `location.replace(location.href)`. Its headers
   * are those of a link or of a second window, so only the page can tell.
   */
  async isReplacing(address: string): Promise<boolean> {
    const [page, ...others] = this.#pages.values()
    if (!page || others.length > 0) return false
    const answer = await new Promise<string | undefined>((resolve) => {
      page.waiting.add(resolve)
      setTimeout(resolve, ANSWER_MS, undefined).unref()
      send(page, 'leaving?', address)
    })
    return answer === 'true'
  }

  tell(name: string, data: unknown): void {
    for (const page of this.#pages.values()) send(page, name, data)
  }

  reload(which: (version: string) => boolean): void {
    for (const page of this.#pages.values()) if (which(page.version)) send(page, 'reload', null)
  }

  connect(id: string, version: string, socket: PageSocket): void {
    const page: Page = { version, socket, waiting: new Set() }
    const answer = (text?: string) => {
      for (const resolve of page.waiting) resolve(text)
      page.waiting.clear()
    }
    socket.on('message', (data) => answer(String(data)))
    this.#pages.set(id, page)
    socket.on('error', () => socket.terminate())
    socket.on('close', () => {
      if (this.#pages.get(id) === page) this.#pages.delete(id)
      answer()
    })
    send(page, 'open', null)
  }
}
