import { createParser } from 'eventsource-parser'
import type { Clock } from '../clock.ts'
import { type Bytes, utf8 } from '../encoding.ts'
import { type ErrorCode, HaversackError } from '../errors.ts'
import { pause } from '../pause.ts'
import { untilAborted } from '../until-aborted.ts'
import { capacitorHttpPlatform } from './hosts/capacitor.ts'
import { withStreamSlot } from './hosts/stream-slots.ts'
import { type FEATURES, FEATURES_HEADER, type PushReply, type Transport } from './protocol.ts'
import { type Listener, listenShared } from './shared-stream.ts'
import { uploader } from './upload.ts'
import { startWatchdog } from './waiting.ts'

export type Token = string | (() => string | Promise<string>)

/** Of silence. The server sends something on an event stream every 20 seconds. */
const TIMEOUT = 50_000
/** A `fetch` that buffers is silent until all has arrived. So each timeout doubles the next, up to this factor. */
const MAX_STRETCH = 16
/** An upload shows no progress, so it is given the time that it takes at this many bytes a millisecond. */
const SLOWEST_UPLOAD = 1
/** When a pull has been silent for this long, a small request finds out whether it may be just slow. */
const PROBE_AFTER = 30_000
/** A shorter Retry-After is waited out within the call. */
const LONGEST_WAIT_IN_CALL = 10_000
const MAX_RETRIES = 5
const LONGEST_RETRY_AFTER = 3_600_000

/** In bytes. */
const COMPRESS_FROM = 1024
/** A push of this size is worth a request to learn whether it may be compressed. */
const ASK_FROM = 100_000

const CODES: Record<number, ErrorCode> = { 401: 'UNAUTHORIZED', 403: 'FORBIDDEN', 413: 'LIMIT_EXCEEDED' }

const isHtml = (response: Response) => response.headers.get('content-type')?.startsWith('text/html')

const captivePortal = () =>
  new HaversackError(
    'OFFLINE',
    'Something other than the sync server answered. The network may be asking for a login, or the URL is wrong.',
  )

const gzip = (bytes: Bytes) =>
  new Response(new Blob([bytes]).stream().pipeThrough(new CompressionStream('gzip'))).arrayBuffer()

function retryAfter(response: Response, clock: Clock): number | undefined {
  const header = response.headers.get('retry-after')
  const delay = /^\d+$/.test(header ?? '') ? Number(header) * 1000 : Date.parse(header ?? '') - clock.now()
  return Number.isNaN(delay) ? undefined : Math.min(Math.max(delay, 0), LONGEST_RETRY_AFTER)
}

async function refusal(response: Response, signal: AbortSignal): Promise<HaversackError> {
  const isText = response.headers.get('content-type')?.startsWith('text/plain')
  const said = isText ? (await untilAborted(response.text(), signal)).trim().slice(0, 300) : ''
  const reason = said ? `: ${said}` : '.'
  return new HaversackError(
    CODES[response.status] ?? 'SYNC_FAILED',
    `The sync server answered ${response.status}${reason}`,
  )
}

export function httpTransport(url: string, space: string, token: Token, clock: Clock): Transport {
  const server = url.replace(/\/+$/, '')
  const base = `${server}/sync/v1/${encodeURIComponent(space)}/`
  let bearer: Promise<string> | undefined
  let notBefore = 0
  const nativeHttp = capacitorHttpPlatform()
  let mayBuffer = true
  const stretches = new Map<string, number>()
  /** As of the latest answer, since a server can be rolled back. */
  let features: string[] | undefined
  // A `fetch` that buffers goes through a native bridge, which may spoil bytes and never hands over a stream.
  const serverHas = (feature: (typeof FEATURES)[number]) => !mayBuffer && features?.includes(feature)

  async function compressed(bytes: Bytes, stop: AbortSignal): Promise<ArrayBuffer | undefined> {
    if (bytes.length < COMPRESS_FROM || typeof CompressionStream === 'undefined') return undefined
    if (!features && bytes.length >= ASK_FROM) await ping(stop)
    return serverHas('gzip') ? gzip(bytes) : undefined
  }

  /** Requests that are refused together ask for one new token. */
  function currentToken(refused?: Promise<string>): Promise<string> {
    if (bearer === refused) bearer = undefined
    bearer ??= (async () => {
      const value = typeof token === 'string' ? token : await token()
      if (typeof value !== 'string' || !/^[!-~]+$/.test(value.trim())) throw new Error('It is empty, or not a token.')
      return value.trim()
    })().catch((cause) => {
      bearer = undefined
      // That is how `fetch` fails without a network.
      const code = cause instanceof TypeError ? 'OFFLINE' : 'UNAUTHORIZED'
      throw new HaversackError(code, 'No token for the sync server could be had.', { cause })
    })
    return bearer
  }

  /** Through a `fetch` that buffers, a long download is silent. It gets more time if the server answers meanwhile. */
  function probeLater({ signal, touch }: ReturnType<typeof startWatchdog>): () => void {
    const extend = () => mayBuffer && !signal.aborted && touch(TIMEOUT * MAX_STRETCH)
    return clock.after(PROBE_AFTER, () => ping(signal).then(extend, () => {}))
  }

  async function request(path: string, body: string | undefined, stop: AbortSignal, read: (text: string) => void) {
    const bytes = utf8(body ?? '')
    let packed = path === 'push' || path === 'parts' ? await compressed(bytes, stop) : undefined
    let refused: Promise<string> | undefined
    for (let retries = 0; ; retries++) {
      const wait = notBefore - clock.now()
      if (wait > LONGEST_WAIT_IN_CALL) {
        throw new HaversackError(
          'SYNC_FAILED',
          `The sync server has asked for a pause of ${Math.ceil(wait / 1000)} more seconds.`,
        )
      }
      if (wait > 0) await pause(wait, stop, clock)
      const used = currentToken(refused)
      const watchdog = startWatchdog(stop, TIMEOUT, clock)
      const stretch = (mayBuffer && stretches.get(path)) || 1
      let cancelProbe: (() => void) | undefined
      try {
        const headers = {
          authorization: `Bearer ${await untilAborted(used, watchdog.signal)}`,
          ...(body && { 'content-type': 'application/json' }),
          ...(packed && { 'content-encoding': 'gzip' }),
        }
        watchdog.touch(TIMEOUT * stretch + (packed ?? bytes).byteLength / SLOWEST_UPLOAD)
        if (path === 'pull' && mayBuffer) cancelProbe = probeLater(watchdog)
        // Firefox holds back a GET that it could cache until an equal one has ended, or 18 seconds have passed.
        const init: RequestInit = body ? { method: 'POST', body: packed ?? body } : { method: 'GET', cache: 'no-store' }
        const { signal } = watchdog
        // CapacitorHttp's `fetch` ignores the signal.
        const response = await untilAborted(fetch(base + path, { ...init, headers, signal }), signal).catch((error) => {
          if (signal.aborted && !stop.aborted) stretches.set(path, Math.min(stretch * 2, MAX_STRETCH))
          throw error
        })
        cancelProbe?.()
        stretches.delete(path)
        mayBuffer = !response.body || nativeHttp !== undefined
        if (response.status === 511 || (response.redirected && isHtml(response))) throw captivePortal()
        if (response.ok) features = response.headers.get(FEATURES_HEADER)?.split(/\s*,\s*/) ?? []
        if (response.ok) return await readText(response, signal, (text) => read(text) ?? watchdog.touch())
        const delay = retryAfter(response, clock)
        if (delay !== undefined) notBefore = Math.max(notBefore, clock.now() + delay)
        // A new token may grant more, as when the user has been added to the space.
        if ([401, 403].includes(response.status) && typeof token !== 'string' && !refused) refused = used
        // Another process behind the same address may be of the first release.
        else if (packed && [400, 415].includes(response.status)) packed = undefined
        else if (delay === undefined || retries >= MAX_RETRIES) throw await refusal(response, signal)
      } catch (cause) {
        if (cause instanceof HaversackError) throw cause
        if (packed) features = undefined
        // The app's function may be what never answered.
        if (watchdog.signal.aborted && bearer === used) bearer = undefined
        throw new HaversackError('OFFLINE', 'The sync server could not be reached.', { cause })
      } finally {
        cancelProbe?.()
        watchdog.end()
      }
    }
  }

  async function post(path: string, body: string, signal: AbortSignal) {
    let text = ''
    await request(path, body, signal, (part) => {
      text += part
    })
    try {
      return JSON.parse(text)
    } catch {
      throw captivePortal()
    }
  }

  const call = (path: string) => (message: object, signal: AbortSignal) => post(path, JSON.stringify(message), signal)
  // Asked each time, since a proxy's refusal of a whole push would say nothing of the server behind it.
  const upload = uploader(post, async (signal) => ping(signal).then(() => features?.includes('parts') === true))
  const push = (message: object, signal: AbortSignal) => upload(JSON.stringify(message), signal) as Promise<PushReply>

  const ping = (signal: AbortSignal): Promise<unknown> => call('verify')({ versions: [] }, signal)

  const stream: Listener['stream'] = (signal, hear, listeners) => {
    const parser = createParser({ onEvent: ({ data }) => hear(JSON.parse(data)) })
    const body = listeners && JSON.stringify({ listeners })
    return withStreamSlot(base, () => request('events', body, signal, (text) => parser.feed(text)), signal)
  }
  const tokenToShare: Listener['tokenToShare'] = async (signal) => {
    await ping(signal)
    return serverHas('shared-events') ? bearer : undefined
  }
  const listen: Transport['listen'] = (prompt, signal) =>
    listenShared(server, { space, clock, prompt, stream, tokenToShare }, signal)

  // On iOS, CapacitorHttp hands over a GET only when it has ended. Streams would bring nothing, and use up the few
  // connections that pushes need too, so news comes with the poll.
  return { push, pull: call('pull'), verify: call('verify'), ...(nativeHttp !== 'ios' && { listen }) }
}

/** React Native's own `fetch` has no streams. */
async function readText(response: Response, signal: AbortSignal, read: (text: string) => void): Promise<void> {
  if (!response.body) return read(await untilAborted(response.text(), signal))
  const [reader, decoder] = [response.body.getReader(), new TextDecoder()]
  const next = () => untilAborted(reader.read(), signal)
  try {
    for (let chunk = await next(); !chunk.done; chunk = await next())
      read(decoder.decode(chunk.value, { stream: true }))
  } finally {
    reader.cancel().catch(() => {})
  }
}
