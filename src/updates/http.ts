import { type Clock, systemClock } from '../clock.ts'
import { type Bytes, collect } from '../encoding.ts'
import { HaversackError, messageOf } from '../errors.ts'
import { LONGEST_WAIT, pause } from '../pause.ts'
import { untilAborted } from '../until-aborted.ts'
import { capped } from './bytes.ts'
import { damagedDownload } from './errors.ts'

export type Fetch = (url: string, init: RequestInit) => Promise<Response>

export interface HttpConfig {
  readonly fetch: Fetch
  readonly requestTimeout: number
  readonly retries: number
  readonly signal: AbortSignal
}

/** Throws to refuse an answer by its headers. */
type Inspect = (headers: Headers) => void

const FIRST_DELAY = 200
const LONGEST_DELAY = 30_000
/** In bytes a millisecond. */
const SLOWEST_LINK = 5

const isTransient = (status: number) => status >= 500 || status === 408 || status === 429

/** Resolves early on an abort. The jitter keeps devices that failed together from returning together. */
export function backOff(failures: number, signal: AbortSignal, clock = systemClock): Promise<void> {
  return pause(Math.min(LONGEST_DELAY, FIRST_DELAY * 2 ** failures) * (0.75 + Math.random() / 2), signal, clock)
}

function failed(url: string, cause: unknown): HaversackError {
  const reason = messageOf((cause as Error | undefined)?.cause ?? cause) || messageOf(cause)
  return new HaversackError('DOWNLOAD_FAILED', `${url} could not be fetched: ${reason}.`, { cause })
}

/** Ends when the signal aborts, also where `fetch` ignores it. Some have no streams. */
async function* bodyOf(response: Response, signal: AbortSignal): AsyncGenerator<Bytes> {
  if (!response.body) return yield new Uint8Array(await untilAborted(response.arrayBuffer(), signal))
  const reader = response.body.getReader()
  const read = () => untilAborted(reader.read(), signal)
  try {
    for (let next = await read(); !next.done; next = await read()) yield next.value
  } finally {
    reader.cancel().catch(() => {})
  }
}

/** GET, with a limit on size, a timeout on silence, and retries. Only a fault without a code is retried. */
export class Http {
  readonly #config: HttpConfig
  readonly #clock: Clock
  /** The bytes of all answers so far. */
  received = 0

  constructor(config: HttpConfig, clock = systemClock) {
    this.#config = config
    this.#clock = clock
  }

  /** For something small, or that may change between two requests: a retry starts again. */
  async whole(url: string, limit: number, inspect?: Inspect): Promise<Bytes> {
    for (let failures = 0; ; failures++) {
      try {
        return await collect(this.#request(url, 0, limit, inspect))
      } catch (error) {
        await this.#beforeRetry(url, error, failures)
      }
    }
  }

  /** For content that the caller verifies: a retry goes on from the last byte. */
  async *stream(url: string, limit: number, inspect?: Inspect): AsyncGenerator<Bytes> {
    let received = 0
    for (let failures = 0; ; failures++) {
      // A `fetch` that buffers is silent until all has arrived, so a retry gives a large file longer to start.
      const extra = Math.min(this.#config.requestTimeout * (2 ** failures - 1), (limit - received) / SLOWEST_LINK)
      try {
        for await (const chunk of this.#request(url, received, limit, inspect, Math.floor(extra))) {
          received += chunk.length
          failures = 0
          yield chunk
        }
        return
      } catch (error) {
        await this.#beforeRetry(url, error, failures)
      }
    }
  }

  async #beforeRetry(url: string, error: unknown, failures: number): Promise<void> {
    const { signal, retries } = this.#config
    if (signal.aborted) throw signal.reason
    if (error instanceof HaversackError) throw error
    if (failures >= retries) throw failed(url, error)
    await backOff(failures, signal, this.#clock)
  }

  async *#request(url: string, offset: number, limit: number, inspect?: Inspect, extraWait = 0): AsyncGenerator<Bytes> {
    const { fetch, requestTimeout, signal } = this.#config
    if (signal.aborted) throw signal.reason
    const request = new AbortController()
    const abort = () => request.abort(signal.reason)
    const startTimer = (wait: number) =>
      this.#clock.after(wait, () => request.abort(new Error(`nothing arrived for ${wait} ms`)))
    const tooLong = () => damagedDownload(`${url} is longer than the ${limit} bytes expected.`)
    signal.addEventListener('abort', abort)
    let cancelTimer = startTimer(Math.min(requestTimeout + extraWait, LONGEST_WAIT))
    try {
      const headers: HeadersInit = offset > 0 ? { range: `bytes=${offset}-` } : {}
      const answer = Promise.resolve(fetch(url, { headers, cache: 'no-store', signal: request.signal }))
      const response = await untilAborted(answer, request.signal)
      const refusal = new Error(`HTTP ${response.status}`)
      if (!response.ok) throw isTransient(response.status) ? refusal : failed(url, refusal)
      inspect?.(response.headers)
      // A server that knows no ranges sends it all again.
      let skip = response.status === 206 ? 0 : offset
      for await (const chunk of capped(bodyOf(response, request.signal), limit - offset + skip, tooLong)) {
        cancelTimer()
        this.received += chunk.length
        if (chunk.length > skip) yield chunk.subarray(skip)
        skip = Math.max(0, skip - chunk.length)
        cancelTimer = startTimer(requestTimeout)
      }
    } finally {
      cancelTimer()
      signal.removeEventListener('abort', abort)
      request.abort()
    }
  }
}
