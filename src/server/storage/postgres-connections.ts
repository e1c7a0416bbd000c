import type { Duplex } from 'node:stream'
import pg from 'pg'
import type { Clock } from '../../clock.ts'
import { messageOf } from '../../errors.ts'
import { DatabaseUnavailable, type Value } from './database.ts'

/** After a failover, or behind a NAT that has forgotten it, a connection is silent and never fails by itself. */
export const ANSWER_LIMIT = 30_000
const CONNECT_LIMIT = 10_000
const BIGINT = 20
/** The SQLSTATEs of a lost connection, a shutdown, a time limit, a lack of resources and a standby. */
const UNAVAILABLE = /^(?:08|57|53[^1]|25006|25P03)/

export type Run = (sql: string, values?: Value[]) => Promise<pg.QueryResult>

function unavailable(cause: unknown): DatabaseUnavailable {
  return new DatabaseUnavailable(messageOf(cause) || (cause as { code?: string }).code, { cause })
}

/** `pg` calls this with the socket, or with its TLS stream, to begin reading. */
type Reading = { attachListeners(stream: Pick<Duplex, 'on'>): void }

/** Closes its connection where `pg` would end the process or wait for ever. */
class GuardedClient extends pg.Client {
  constructor(config?: pg.ClientConfig) {
    super(config)
    const connection = this.connection as unknown as Reading
    const attach = connection.attachListeners.bind(connection)
    connection.attachListeners = (stream: Duplex) => {
      // `end` waits for the other side to close, which a silent one never does.
      stream.once('finish', () => stream.destroy())
      // The parser throws from the socket's event at what it does not know, such as a demand for GSSAPI.
      const on = (event: string, listener: (value: unknown) => void) =>
        stream.on(event, (value) => {
          try {
            listener(value)
          } catch (error) {
            stream.destroy(error as Error)
          }
        })
      attach({ on } as Pick<Duplex, 'on'>)
    }
  }
}

/** Connections on which nothing waits for ever. They have no startup parameters, which a pooler would refuse. */
export class Connections {
  readonly #config: pg.ClientConfig
  readonly #pool: pg.Pool
  readonly #clock: Clock
  /** When each statement under way was sent, oldest first. */
  readonly #sent = new Set<{ at: number }>()
  readonly #open = new Set<pg.Client>()

  constructor(url: string, clock: Clock, onError: (error: unknown) => void) {
    const types = { getTypeParser: (id: number) => (id === BIGINT ? Number : pg.types.getTypeParser(id)) }
    this.#clock = clock
    this.#config = { connectionString: url, connectionTimeoutMillis: CONNECT_LIMIT, keepAlive: true }
    this.#pool = new pg.Pool({ ...this.#config, Client: GuardedClient, types: types as pg.CustomTypesConfig })
    this.#pool.on('error', onError).on('connect', (client) => this.#watch(client as unknown as pg.Client))
  }

  /** Lends a connection of the pool. If `work` fails it is closed, which also rolls back. */
  async use<T>(work: (run: Run) => Promise<T>): Promise<T> {
    const client = await this.#pool.connect().catch((cause) => Promise.reject(unavailable(cause)))
    let isSound = false
    try {
      const result = await work((sql, values) => this.run(client as unknown as pg.Client, sql, values))
      isSound = true
      return result
    } finally {
      client.release(!isSound)
    }
  }

  /** A connection outside the pool, yet to be connected. */
  single(): pg.Client {
    return this.#watch(new GuardedClient(this.#config))
  }

  async run(client: pg.Client, sql: string, values?: Value[]): Promise<pg.QueryResult> {
    const statement = { at: this.#clock.monotonic() }
    this.#sent.add(statement)
    const cancel = this.#clock.after(ANSWER_LIMIT, () =>
      client.connection.stream.destroy(new Error(`PostgreSQL did not answer in ${ANSWER_LIMIT / 1000} seconds.`)),
    )
    try {
      return await client.query(sql, values)
    } catch (error) {
      throw error instanceof pg.DatabaseError && !UNAVAILABLE.test(error.code ?? '08') ? error : unavailable(error)
    } finally {
      cancel()
      this.#sent.delete(statement)
    }
  }

  /** For how many milliseconds the oldest statement under way has been waiting. */
  longestWait(): number {
    const [oldest] = this.#sent
    return oldest ? this.#clock.monotonic() - oldest.at : 0
  }

  async close(): Promise<void> {
    await this.#pool.end()
    await Promise.all([...this.#open].map((client) => client.end()))
  }

  #watch(client: pg.Client): pg.Client {
    this.#open.add(client)
    // A connection that breaks also fails its statement, which is what gets reported.
    client.on('error', () => {}).once('end', () => this.#open.delete(client))
    return client
  }
}
