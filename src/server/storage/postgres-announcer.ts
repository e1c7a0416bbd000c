import { randomUUID } from 'node:crypto'
import type pg from 'pg'
import { type Clock, every } from '../../clock.ts'
import { type Announcement, inChunks, type Listener, placeholders, type Query } from './database.ts'
import type { Connections } from './postgres-connections.ts'

const CHANNEL = 'haversack'
const PROBE_CHANNEL = 'haversack_probe'
/** PostgreSQL refuses a notification of 8,000 bytes. */
const MAX_PAYLOAD = 7900
const TICK = 1000
/** In ticks: how often a process sends itself a probe, how long that may take, and when a deaf one tries again. */
const [PROBE_EVERY, PROBE_LIMIT, RETRY_DEAF] = [10, 5, 60]

/** Anybody who can connect can notify, so what cannot be read means that anything may have changed. */
function parsePayload(payload = ''): Announcement & { from?: unknown } {
  try {
    const { space, collections, from } = JSON.parse(payload)
    const areNames = Array.isArray(collections) && collections.every((name) => typeof name === 'string')
    return typeof space === 'string' ? { space, collections: areNames ? collections : undefined, from } : {}
  } catch {
    return {}
  }
}

/**
 * Carries announcements between processes with NOTIFY. While this process does not hear its own probes, as behind a
 * pooler in transaction mode, it reads the counters of the spaces instead.
 */
export class Announcer {
  readonly #id = randomUUID()
  readonly #connections: Connections
  readonly #query: Query
  readonly #onError: (error: unknown) => void
  readonly #unsent = new Map<string | undefined, Announcement>()
  #listener: Listener | undefined
  #client: pg.Client | undefined
  #stopTicks: (() => void) | undefined
  #sending: Promise<void> | undefined
  #isPolling = false
  /** `lost` is for a connection that was heard until just now. */
  #state: 'starting' | 'hearing' | 'lost' | 'deaf' = 'starting'
  /** What happens next, unless a probe is heard first, and in how many ticks. */
  #next: { ticks: number; step(): unknown } | undefined
  #counters = new Map<string, number>()

  constructor(connections: Connections, query: Query, onError: (error: unknown) => void) {
    this.#connections = connections
    this.#query = query
    this.#onError = onError
  }

  async listen(listener: Listener, clock: Clock): Promise<void> {
    this.#listener = listener
    this.#stopTicks = every(clock, TICK, () => this.#tick(), { unref: true })
    await this.#connect()
  }

  /** For after the commit. Within a transaction, NOTIFY holds one lock for the whole cluster until it is on disk. */
  announce(announcement: Announcement): void {
    this.#listener?.announce(announcement)
    this.#keep(announcement)
    this.#sending ??= this.#send()
  }

  async close(): Promise<void> {
    this.#stopTicks?.()
    this.#client = undefined
    await this.#sending
  }

  #keep({ space, collections }: Announcement): void {
    const earlier = this.#unsent.has(space) ? this.#unsent.get(space)?.collections : []
    this.#unsent.set(space, {
      space,
      collections: earlier && collections && [...new Set([...earlier, ...collections])],
    })
  }

  async #send(): Promise<void> {
    const from = this.#id
    while (this.#unsent.size > 0) {
      const announcements = [...this.#unsent.values()]
      this.#unsent.clear()
      const payloads = announcements.map(({ space, collections }) => {
        const text = JSON.stringify({ space, collections, from })
        return Buffer.byteLength(text) < MAX_PAYLOAD ? text : JSON.stringify({ space, from })
      })
      try {
        await this.#query(
          'SELECT pg_notify(?,value) FROM json_array_elements_text(?)',
          CHANNEL,
          JSON.stringify(payloads),
        )
      } catch (error) {
        // The next tick tries again.
        for (const announcement of announcements) this.#keep(announcement)
        this.#onError(error)
        break
      }
    }
    this.#sending = undefined
  }

  #tick(): void {
    if (this.#unsent.size > 0) this.#sending ??= this.#send()
    if (this.#state === 'deaf' && !this.#isPolling) this.#poll()
    if (!this.#next || --this.#next.ticks > 0) return
    const { step } = this.#next
    this.#next = undefined
    step()
  }

  async #connect(): Promise<void> {
    const client = this.#connections.single()
    this.#client = client
    client.on('error', (error) => this.#drop(client, 1, error)).on('end', () => this.#drop(client, 1))
    client.on('notification', (notification) => client === this.#client && this.#hear(client, notification))
    try {
      await client.connect()
      await this.#connections.run(client, `LISTEN ${CHANNEL}; LISTEN ${PROBE_CHANNEL}`)
      if (client === this.#client) this.#probe(client)
    } catch (error) {
      this.#drop(client, 1, error)
    }
  }

  #probe(client: pg.Client): void {
    this.#next = { ticks: PROBE_LIMIT, step: () => this.#drop(client, this.#state === 'hearing' ? 1 : RETRY_DEAF) }
    // Through the pool: a pooler would hand a notification to the connection that sent it.
    this.#query('SELECT pg_notify(?,?)', PROBE_CHANNEL, this.#id).catch((error) => this.#drop(client, 1, error))
  }

  #hear(client: pg.Client, { channel, payload }: pg.Notification): void {
    if (channel === CHANNEL) {
      const { from, ...announcement } = parsePayload(payload)
      if (from !== this.#id) this.#listener?.announce(announcement)
    } else if (payload === this.#id) {
      // What was announced meanwhile has been missed.
      if (this.#state === 'lost' || this.#state === 'deaf') this.#listener?.announce({})
      this.#state = 'hearing'
      this.#next = { ticks: PROBE_EVERY, step: () => this.#probe(client) }
    }
  }

  #drop(client: pg.Client, ticks: number, error?: unknown): void {
    if (client !== this.#client) return
    if (error && this.#state !== 'deaf') this.#onError(error)
    this.#client = undefined
    this.#state = this.#state === 'hearing' ? 'lost' : 'deaf'
    this.#next = { ticks, step: () => this.#connect() }
    client.end()
  }

  async #poll(): Promise<void> {
    this.#isPolling = true
    try {
      const names = (this.#listener?.spaces() ?? []).map((space) => JSON.stringify(space))
      const rows = await inChunks(names, (chunk) =>
        this.#query<{ space: string; seq: number }>(
          `SELECT space,seq FROM hv_spaces WHERE space IN ${placeholders(chunk.length)}`,
          ...chunk,
        ),
      )
      for (const { space, seq } of rows)
        if (this.#counters.get(space) !== seq) this.#listener?.announce({ space: JSON.parse(space) })
      this.#counters = new Map(rows.map(({ space, seq }) => [space, seq]))
    } catch {
      // Requests and the health check report an outage. This would do so every second.
    }
    this.#isPolling = false
  }
}
