import { type Context, Hono } from 'hono'
import { bodyLimit } from 'hono/body-limit'
import { compress } from 'hono/compress'
import { cors } from 'hono/cors'
import { HTTPException } from 'hono/http-exception'
import type { Clock } from '../../clock.ts'
import { FEATURES, FEATURES_HEADER, MAX_REQUEST_BYTES } from '../../sync/protocol.ts'
import type { Authenticate, Bearer } from '../tokens.ts'
import { listenersOf, MAX_EVENTS_REQUEST_BYTES } from './event-requests.ts'
import type { Events } from './events.ts'
import { areKnown } from './history.ts'
import type { Caller } from './hooks.ts'
import { inflate, tooLarge } from './inflate.ts'
import { pageBody } from './page-body.ts'
import { headOf, pull, unchangedAmong } from './pull.ts'
import { type Pusher, permissions, push } from './push.ts'
import { rateLimiter } from './rate-limit.ts'
import { parseObject, parsePull, parsePush, parseVerify } from './requests.ts'
import { storePart, withUpload } from './uploads.ts'

export interface SyncRouting extends Pusher {
  readonly events: Events
  readonly authenticate: Authenticate
  readonly origins: readonly string[]
  readonly rateLimit: number
  readonly clock: Clock
}

const MAX_STREAMS_PER_USER = 100
const COMPRESS_FROM = 1024

type Env = { Variables: { bearer: Bearer; caller: Caller } }

const forbidden = (message: string) => new HTTPException(403, { message })

function writerOf({ var: { bearer, caller } }: Context<Env>): Caller {
  if (!bearer.write) throw forbidden('The token may only read.')
  return caller
}

function tooMany(seconds: number): HTTPException {
  const res = new Response(null, { headers: { 'retry-after': String(seconds) } })
  return new HTTPException(429, { message: 'Too many requests.', res })
}

/** The length lets a short answer go uncompressed. */
const answer = (c: Context, json: string | ReadableStream<Uint8Array>) =>
  c.body(json, 200, {
    'content-type': 'application/json',
    ...(typeof json === 'string' &&
      json.length < COMPRESS_FROM && { 'content-length': String(Buffer.byteLength(json)) }),
  })

export function syncRoutes(routing: SyncRouting): Hono<Env> {
  const { query, hooks, events, authenticate, origins } = routing
  const secondsToWait = rateLimiter(routing.rateLimit, routing.clock)
  const streams = new Map<string, number>()
  const countStream = (user: string, step: number) => {
    const count = (streams.get(user) ?? 0) + step
    if (count > 0) streams.set(user, count)
    else streams.delete(user)
  }
  const requestOf = async (c: Context) =>
    parseObject(await inflate(await c.req.arrayBuffer(), c.req.header('content-encoding')))
  const limitTo = (maxSize: number) => bodyLimit({ maxSize, onError: () => tooLarge(maxSize) })
  const openStream = (c: Context<Env>, listeners: readonly [string, Bearer][]) => {
    const { user } = c.var.caller
    if ((streams.get(user) ?? 0) >= MAX_STREAMS_PER_USER) throw tooMany(30)
    // Hono answers HEAD by dropping the body, which would leave the stream open.
    if (c.req.method === 'HEAD') return c.body(null)
    countStream(user, 1)
    const subscriptions = listeners.map(([space, bearer]) => {
      const may = permissions(hooks, { user: bearer.user, claims: bearer.claims, space })
      return { space, mayRead: (collection: string) => may('read', collection) }
    })
    const stream = events.open(subscriptions, {
      expiresAt: Math.min(...listeners.map(([, bearer]) => bearer.expiresAt)),
      isShared: c.req.method === 'POST',
      onEnd: () => countStream(user, -1),
    })
    return c.body(stream, 200, { 'content-type': 'text/event-stream', 'x-accel-buffering': 'no' })
  }

  return new Hono<Env>()
    .basePath('/sync/v1/:space')
    .use(
      cors({
        origin: [...origins],
        allowHeaders: ['authorization', 'content-type', 'content-encoding'],
        exposeHeaders: ['retry-after', FEATURES_HEADER],
        maxAge: 7200,
      }),
    )
    .use((c, next) => {
      // Lets a page see the HTTP version, which tells it how many event streams it can afford.
      const origin = c.req.header('origin')
      if (origin && origins.includes(origin)) c.res.headers.set('timing-allow-origin', origin)
      return next()
    })
    .use(async (c, next) => {
      c.header('cache-control', 'no-store')
      c.header(FEATURES_HEADER, FEATURES.join(', '))
      const bearer = await authenticate(c.req.raw)
      c.set('bearer', bearer)
      const space = c.req.param('space') as string
      const wait = secondsToWait(bearer.user)
      if (wait > 0) throw tooMany(wait)
      if (!bearer.spaces.includes(space)) throw forbidden('The token is not for this space.')
      c.set('caller', { user: bearer.user, claims: bearer.claims, space })
      await next()
    })
    .get('/events', (c) => openStream(c, [[c.var.caller.space, c.var.bearer]]))
    .post('/events', limitTo(MAX_EVENTS_REQUEST_BYTES), async (c) =>
      openStream(c, await listenersOf(c.req.raw, authenticate)),
    )
    .use(limitTo(MAX_REQUEST_BYTES), compress({ encoding: 'gzip', threshold: COMPRESS_FROM }))
    .post('/parts', async (c) => {
      await storePart(query, writerOf(c), await requestOf(c), routing.clock.now())
      return answer(c, '{}')
    })
    .post('/push', async (c) => {
      const caller = writerOf(c)
      const request = await requestOf(c)
      const run = async (whole: Record<string, unknown>) => push(routing, caller, await parsePush(whole))
      if (request.upload === undefined) return answer(c, await run(request))
      const reply = await withUpload(query, caller, request, async (bytes) => run(await parseObject(bytes)))
      return answer(c, reply ?? '{"missing":true}')
    })
    .post('/pull', async (c) => {
      const { caller } = c.var
      const request = parsePull(await requestOf(c))
      const may = permissions(hooks, caller)
      if (!(await may('read', request.collection))) throw forbidden('You may not read this collection.')
      const page = await pull(query, caller.space, request)
      if ('reset' in page) return answer(c, JSON.stringify(page))
      const { others } = request
      const unchanged = others && (await unchangedAmong(query, caller.space, others, (name) => may('read', name)))
      return answer(c, pageBody({ ...page, unchanged }))
    })
    .post('/verify', async (c) => {
      const { space } = c.var.caller
      const { versions } = parseVerify(await requestOf(c))
      const { head } = await headOf(query, space)
      return answer(c, JSON.stringify({ known: await areKnown(query, space, versions), head }))
    })
}
