import { type Clock, every } from '../../clock.ts'
import type { Announcement } from '../storage/database.ts'

const HEARTBEAT = 20_000
/** A client that does not read is dropped, not buffered for. It pulls when it comes back. */
const MAX_UNREAD = 100
const LONGEST_TIMER = 2 ** 31 - 1

interface Stream {
  /** Whether its user may know of changes to a collection. */
  mayRead(collection: string): Promise<boolean>
  send(bytes: Uint8Array): void
  end(): void
}

const encoder = new TextEncoder()
const event = (collections?: string[]) => encoder.encode(`data: ${JSON.stringify({ collections })}\n\n`)

/** The open event streams of this process. */
export class Events {
  readonly #bySpace = new Map<string, Set<Stream>>()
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

  /** A stream that starts with an event, and ends at `expiresAt` with the token that opened it. */
  open(space: string, expiresAt: number, mayRead: Stream['mayRead'], onEnd: () => void): ReadableStream<Uint8Array> {
    const streams = this.#bySpace.get(space) ?? new Set()
    let stream: Stream
    let cancelExpiry: () => void
    const forget = () => {
      if (!streams.delete(stream)) return false
      cancelExpiry()
      if (streams.size === 0) this.#bySpace.delete(space)
      onEnd()
      return true
    }
    return new ReadableStream({
      start: (controller) => {
        const end = () => forget() && controller.close()
        const send = (bytes: Uint8Array) =>
          (controller.desiredSize ?? 0) < -MAX_UNREAD ? end() : streams.has(stream) && controller.enqueue(bytes)
        stream = { mayRead, send, end }
        this.#bySpace.set(space, streams.add(stream))
        const left = this.#closed ? 0 : Math.min(expiresAt - this.#clock.now(), LONGEST_TIMER)
        cancelExpiry = this.#clock.after(left, end, { unref: true })
        send(event())
      },
      cancel: () => void forget(),
    })
  }

  announce({ space, collections }: Announcement): void {
    const bytes = event(collections)
    const tell = async (stream: Stream) => {
      if (!collections || !this.#filtered) return stream.send(bytes)
      const allowed = await Promise.all(collections.map((collection) => stream.mayRead(collection).catch(() => false)))
      if (allowed.includes(true)) stream.send(event(collections.filter((_, index) => allowed[index])))
    }
    if (space === undefined) this.#each(tell)
    else for (const stream of this.#bySpace.get(space) ?? []) tell(stream)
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
    for (const streams of this.#bySpace.values()) for (const stream of streams) visit(stream)
  }
}
