import { join } from 'node:path'
import { type Context, Hono } from 'hono'
import { HTTPException } from 'hono/http-exception'
import { type Clock, systemClock } from '../clock.ts'
import { type ErrorCode, HaversackError } from '../errors.ts'
import type { AnyDocument } from '../store/public.ts'
import { updateStorageError } from '../updates/errors.ts'
import { plainAnswer } from '../updates/serving/respond.ts'
import { parseServerOptions, type ServerOptions } from './options.ts'
import { releaseFolder } from './releases/folder-storage.ts'
import { meteorRoutes } from './releases/meteor-routes.ts'
import { releaseRoutes } from './releases/routes.ts'
import { reportRoutes } from './reports/routes.ts'
import { openRollouts } from './reports/service.ts'
import { tokenSecret } from './secret.ts'
import { DatabaseUnavailable } from './storage/database.ts'
import { openDatabase } from './storage/open.ts'
import { releasesIn } from './storage/release-files.ts'
import type { ServerCollection } from './sync/backend.ts'
import { startSyncService } from './sync/service.ts'
import { authenticator } from './tokens.ts'

export interface Server {
  fetch(request: Request): Promise<Response>
  /** Reads and writes the documents of a space. */
  collection<T extends object = AnyDocument>(space: string, name: string): ServerCollection<T>
  /** Ends the event streams, finishes the requests under way and closes the database. Later requests get a 503. */
  close(): Promise<void>
}

/** Of an upload or a prune that was refused. */
const STATUS: Partial<Record<ErrorCode, number>> = {
  LIMIT_EXCEEDED: 413,
  RELEASE_INVALID: 400,
  RELEASE_REFUSED: 400,
  DOWNLOAD_DAMAGED: 400,
  NEWER_FORMAT: 400,
  STORE_LOCKED: 423,
}

const DATABASE_DOWN = "The server's database is not available. See its log."

function errorAnswer(error: Error, c: Context, onError: (error: unknown) => void): Response {
  if (error instanceof HTTPException) {
    const headers =
      error.status === 401 ? { 'www-authenticate': 'Bearer' } : Object.fromEntries(error.res?.headers ?? [])
    return plainAnswer(error.status, error.message, headers)
  }
  const isPublishing = c.req.method === 'PUT' || (c.req.method === 'POST' && /^\/apps\/[^/]+\/prune$/.test(c.req.path))
  const status = error instanceof HaversackError && isPublishing ? STATUS[error.code] : undefined
  if (status) return plainAnswer(status, error.message)
  if (!c.req.raw.signal.aborted) onError(error)
  if (error instanceof DatabaseUnavailable) return plainAnswer(503, DATABASE_DOWN)
  const full = updateStorageError(error).code === 'STORAGE_FULL'
  return full ? plainAnswer(507, "The server's disk is full.") : plainAnswer(500, 'The server failed. See its log.')
}

/** The server as a function from `Request` to `Response`, to be mounted in any HTTP server. */
export function createServer(options: ServerOptions): Promise<Server> {
  return createServerOn(systemClock, options)
}

/** For a test that moves the time by hand. */
export async function createServerOn(clock: Clock, options: ServerOptions): Promise<Server> {
  const config = parseServerOptions(options)
  const { data, meteor, onError, onRequest } = config
  const authenticate = await authenticator(await tokenSecret(data, config.secret), clock, config.jwks, onError)
  const database = await openDatabase(data, config.database, clock, onError)
  const releases = config.database ? releasesIn(database, clock) : releaseFolder(join(data, 'releases'))
  const giveUp = async (error: unknown) => {
    await database.close()
    throw error
  }
  const rollouts = await openRollouts(database, releases, clock).catch(giveUp)
  const sync = await startSyncService(database, authenticate, { ...config, clock }).catch(giveUp)

  const app = new Hono<{ Variables: { bearer?: { user: string } } }>()
  if (onRequest) {
    app.use(async (c, next) => {
      const began = clock.monotonic()
      await next()
      const milliseconds = Math.round(clock.monotonic() - began)
      onRequest({
        method: c.req.method,
        path: c.req.path,
        status: c.res.status,
        milliseconds,
        user: c.var.bearer?.user,
      })
    })
  }
  app.get('/health', async () => {
    try {
      await database.checkHealth()
      return plainAnswer(200, 'ok')
    } catch (error) {
      onError(error)
      return plainAnswer(503, DATABASE_DOWN)
    }
  })
  app.route('/', sync.routes)
  app.route('/', reportRoutes({ store: releases, rollouts, authenticate, reportLimit: config.reportLimit, clock }))
  app.route('/', releaseRoutes(releases, rollouts, authenticate, clock))
  // Last, since Meteor's assets may lie at any path.
  if (meteor) app.route('/', meteorRoutes(releases, rollouts, meteor))
  app.notFound(() => plainAnswer(404, 'Not found.'))
  app.onError((error, c) => errorAnswer(error, c, onError))

  const inFlight = new Set<Promise<Response>>()
  let closing: Promise<void> | undefined
  return {
    async fetch(request) {
      if (closing) return plainAnswer(503, 'The server is shutting down.', { connection: 'close' })
      const answer = Promise.resolve(app.fetch(request))
      inFlight.add(answer)
      return answer.finally(() => inFlight.delete(answer))
    },
    collection: sync.collection as Server['collection'],
    close() {
      closing ??= Promise.allSettled([sync.stop(), ...inFlight]).then(() => database.close())
      return closing
    },
  }
}
