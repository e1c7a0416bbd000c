import { type Clock, every } from '../../clock.ts'
import type { Announcement } from '../storage/database.ts'

const HEARTBEAT = 20_000
/** A client that does not read is dropped, not buffered for. It pulls when it comes back. */
const MAX_UNREAD = 100
const LONGEST_TIMER = 2 ** 31 - 1

export interface Subscription {
  readonly space: string
  /** Whether its user may know of changes to a collection. */
  mayRead(collection: string): Promise<boolean>
}

interface Stream {
  /** Whether its events name their space. */
  readonly isShared: boolean
  send(bytes: Uint8Array): void
  end(): void
}

type Listener = Subscription & { readonly stream: Stream }

const encoder = new TextEncoder()
const event = (space?: string, collections?: string[]) =>
  encoder.encode(`data: ${JSON.stringify({ space, collections })}\n\n`)

/** The open event streams of this process. */
export class Events {
  readonly #bySpace = new Map<string, Set<Listener>>()
  readonly #streams = new Set<Stream>()
  readonly #clock: Clock
  readonly #stopHeartbeat: () => void
  readonly #filtered: boolean
  #closed = false

  /** `filtered` says whether `mayRead` can ever say no. */
  constructor(filtered: boolean, clock: Clock) {
    this.#filtered = filtered
    this.#clock = clock
    const beat = () => this.#each((stream) => stream.send(encoder.encode(':\n\n')))
    this.#stopHeartbeat = every(clock, HEARTBEAT, beat, { unref: true })
  }

  /** A stream that starts with an event, and ends at `expiresAt` with the first of the tokens that opened it. */
  open(
    subscriptions: readonly Subscription[],
    { expiresAt, isShared, onEnd }: { expiresAt: number; isShared: boolean; onEnd(): void },
  ): ReadableStream<Uint8Array> {
    const streams = this.#streams
    let stream: Stream
    let listeners: Listener[]
    let cancelExpiry: () => void
    const forget = () => {
      if (!streams.delete(stream)) return false
      cancelExpiry()
      for (const listener of listeners) {
        const others = this.#bySpace.get(listener.space)
        if (others?.delete(listener) && others.size === 0) this.#bySpace.delete(listener.space)
      }
      onEnd()
      return true
    }
    return new ReadableStream({
      start: (controller) => {
        const end = () => forget() && controller.close()
        const send = (bytes: Uint8Array) =>
          (controller.desiredSize ?? 0) < -MAX_UNREAD - subscriptions.length
            ? end()
            : streams.has(stream) && controller.enqueue(bytes)
        stream = { isShared, send, end }
        streams.add(stream)
        listeners = subscriptions.map((subscription) => ({ ...subscription, stream }))
        for (const listener of listeners)
          this.#bySpace.set(listener.space, (this.#bySpace.get(listener.space) ?? new Set()).add(listener))
        const left = this.#closed ? 0 : Math.min(expiresAt - this.#clock.now(), LONGEST_TIMER)
        cancelExpiry = this.#clock.after(left, end, { unref: true })
        send(event())
      },
      cancel: () => void forget(),
    })
  }

  announce({ space, collections }: Announcement): void {
    if (space === undefined) {
      this.#each((stream) => stream.send(event()))
      return
    }
    const [plain, named] = [event(undefined, collections), event(space, collections)]
    const tell = async ({ stream, mayRead }: Listener) => {
      if (!collections || !this.#filtered) return stream.send(stream.isShared ? named : plain)
      const allowed = await Promise.all(collections.map((collection) => mayRead(collection).catch(() => false)))
      const readable = collections.filter((_, index) => allowed[index])
      if (readable.length > 0) stream.send(event(stream.isShared ? space : undefined, readable))
    }
    for (const listener of this.#bySpace.get(space) ?? []) tell(listener)
  }

  spaces(): string[] {
    return [...this.#bySpace.keys()]
  }

  close(): void {
    this.#closed = true
    this.#stopHeartbeat()
    this.#each((stream) => stream.end())
  }

  #each(visit: (stream: Stream) => unknown): void {
    for (const stream of this.#streams) visit(stream)
  }
}
