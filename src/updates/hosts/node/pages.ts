import { utf8 } from '../../../encoding.ts'

interface Page {
  readonly version: string
  hidden: boolean
  send(name: string, data: unknown): void
}

/** The pages that are open, each known by its stream of events. */
export class Pages {
  readonly #pages = new Map<string, Page>()

  get count(): number {
    return this.#pages.size
  }

  versions(): string[] {
    return [...this.#pages.values()].map(({ version }) => version)
  }

  allHidden(): boolean {
    return this.count > 0 && [...this.#pages.values()].every(({ hidden }) => hidden)
  }

  setHidden(id: string, hidden: boolean): void {
    const page = this.#pages.get(id)
    if (page) page.hidden = hidden
  }

  tell(name: string, data: unknown): void {
    for (const page of this.#pages.values()) page.send(name, data)
  }

  reload(which: (version: string) => boolean): void {
    for (const page of this.#pages.values()) if (which(page.version)) page.send('reload', null)
  }

  connect(id: string, version: string): Response {
    let page: Page
    const body = new ReadableStream({
      start: (stream) => {
        const send = (name: string, data: unknown) => stream.enqueue(utf8(`data: ${JSON.stringify([name, data])}\n\n`))
        page = { version, hidden: false, send }
        this.#pages.set(id, page)
        send('open', null)
      },
      cancel: () => {
        if (this.#pages.get(id) === page) this.#pages.delete(id)
      },
    })
    return new Response(body, { headers: { 'content-type': 'text/event-stream', 'cache-control': 'no-store' } })
  }
}
