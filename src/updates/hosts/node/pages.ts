/** The part of a WebSocket that a page's line of events needs. */
export interface Line {
  send(text: string): void
  on(event: 'close' | 'error', listener: () => void): unknown
  terminate(): void
}

interface Page {
  readonly version: string
  readonly line: Line
  hidden: boolean
}

const send = ({ line }: Page, name: string, data: unknown) => line.send(JSON.stringify([name, data]))

/** The pages that are open, each known by its line of events. */
export class Pages {
  readonly #pages = new Map<string, Page>()

  get count(): number {
    return this.#pages.size
  }

  versions(): string[] {
    return [...this.#pages.values()].map(({ version }) => version)
  }

  /** Whether there are pages, and none of them shows this version in the foreground. */
  keepFromView(version: string): boolean {
    return this.count > 0 && [...this.#pages.values()].every((page) => page.hidden || page.version !== version)
  }

  setHidden(id: string, hidden: boolean): void {
    const page = this.#pages.get(id)
    if (page) page.hidden = hidden
  }

  tell(name: string, data: unknown): void {
    for (const page of this.#pages.values()) send(page, name, data)
  }

  reload(which: (version: string) => boolean): void {
    for (const page of this.#pages.values()) if (which(page.version)) send(page, 'reload', null)
  }

  connect(id: string, version: string, line: Line): void {
    const page = { version, line, hidden: false }
    this.#pages.set(id, page)
    line.on('error', () => line.terminate())
    line.on('close', () => {
      if (this.#pages.get(id) === page) this.#pages.delete(id)
    })
    send(page, 'open', null)
  }
}
