// One event stream for all the syncs of this page or process that use one server.

import type { Clock } from '../clock.ts'

/** Syncs that start, stop or reconnect within this time cause one new stream. It covers the first backoff. */
const GATHER = 600

export type Prompt = (collections?: string[]) => void

/** Without `space`, it is for every space of its stream. */
export interface StreamEvent {
  space?: string
  collections?: string[]
}

export interface Listener {
  readonly space: string
  readonly clock: Clock
  readonly prompt: Prompt
  /** Asks the server, and gives a token that it has just accepted, or nothing if it cannot share a stream. */
  tokenToShare(signal: AbortSignal): Promise<string | undefined>
  /** Reads a stream to its end: of these spaces, or else of its own. */
  stream(signal: AbortSignal, hear: (event: StreamEvent) => void, listeners?: object[]): Promise<void>
}

interface Member {
  readonly listener: Listener
  readonly token: string
  settle(ending: Promise<void>): void
}

class Server {
  listeners = 0
  /** Ends the stream of a sync that was the only one when it began. */
  endSolo: (() => void) | undefined
  readonly #members = new Set<Member>()
  #stream: AbortController | undefined
  #cancelReopening: (() => void) | undefined

  /** Settles when a stream that it is part of ends, or the signal aborts. */
  async join(listener: Listener, token: string, signal: AbortSignal): Promise<void> {
    if (signal.aborted) return
    let member: Member | undefined
    const leave = () => member?.settle(Promise.resolve())
    signal.addEventListener('abort', leave)
    try {
      await new Promise<void>((settle) => {
        member = { listener, token, settle }
        this.#members.add(member)
        this.#reopenSoon(listener.clock)
      })
    } finally {
      signal.removeEventListener('abort', leave)
      this.#members.delete(member as Member)
      this.#reopenSoon(listener.clock)
    }
  }

  #reopenSoon(clock: Clock): void {
    if (this.#members.size > 0) this.#cancelReopening ??= clock.after(GATHER, () => this.#reopen())
    else this.#reopen()
  }

  #reopen(): void {
    this.#cancelReopening?.()
    this.#cancelReopening = undefined
    this.#stream?.abort()
    const members = [...this.#members]
    if (!members[0]) return
    const stream = new AbortController()
    this.#stream = stream
    const spaces = new Map<string, Set<string>>()
    for (const { token, listener } of members) spaces.set(token, (spaces.get(token) ?? new Set()).add(listener.space))
    const hear = ({ space, collections }: StreamEvent) => {
      for (const { listener } of members) if ((space ?? listener.space) === listener.space) listener.prompt(collections)
    }
    const listeners = [...spaces].map(([token, names]) => ({ token, spaces: [...names] }))
    const ending = members[0].listener.stream(stream.signal, hear, listeners)
    // Each then checks its own token before it comes back, so one that is refused keeps no other out.
    const end = () => {
      if (!stream.signal.aborted) for (const member of members) member.settle(ending)
    }
    ending.then(end, end)
  }
}

const servers = new Map<string, Server>()

/** Listens for one space, on a stream of its own only while it is alone or the server cannot share one. */
export async function listenShared(url: string, listener: Listener, signal: AbortSignal): Promise<void> {
  const server = servers.get(url) ?? new Server()
  servers.set(url, server)
  const alone = (until: AbortSignal) => listener.stream(until, ({ collections }) => listener.prompt(collections))
  const solo = new AbortController()
  const endSolo = () => solo.abort()
  signal.addEventListener('abort', endSolo)
  try {
    if (++server.listeners === 1) {
      server.endSolo = endSolo
      await alone(solo.signal).catch((error) => solo.signal.aborted || Promise.reject(error))
      if (signal.aborted || !solo.signal.aborted) return
    }
    const token = await listener.tokenToShare(signal)
    if (token === undefined) return await alone(signal)
    server.endSolo?.()
    await server.join(listener, token, signal)
  } finally {
    signal.removeEventListener('abort', endSolo)
    if (--server.listeners === 0) servers.delete(url)
  }
}
