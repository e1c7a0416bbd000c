import { join } from 'node:path'
import { Hono } from 'hono'
import { HTTPException } from 'hono/http-exception'
import { type ErrorCode, HaversackError } from '../errors.ts'
import { refuseUnknown, textOption } from '../updates/arguments.ts'
import { storageFailure } from '../updates/failures.ts'
import { checkAppId, checkChannelName, DEFAULT_CHANNEL } from '../updates/format/layout.ts'
import { plainAnswer } from '../updates/serving/respond.ts'
import { releaseFolder } from './releases/folder-storage.ts'
import { meteorRoutes } from './releases/meteor-routes.ts'
import { releaseRoutes } from './releases/routes.ts'
import { tokenSecret } from './secret.ts'
import { authenticator } from './tokens.ts'

export interface ServerOptions {
  /** The folder for all that the server keeps. */
  data: string
  /** Signs tokens. Without it, a random one is kept in the data folder. */
  secret?: string
  /** The published Meteor build to offer at `/__cordova/`. */
  meteor?: { appId: string; channel?: string }
  /** Hears of each fault of the server itself. `console.error` unless given. */
  onError?(error: unknown): void
}

export interface Server {
  fetch(request: Request): Promise<Response>
}

const STATUS: Partial<Record<ErrorCode, number>> = {
  LIMIT_EXCEEDED: 413,
  RELEASE_INVALID: 400,
  RELEASE_REFUSED: 400,
  DOWNLOAD_DAMAGED: 400,
  NEWER_FORMAT: 400,
}

/** The server as a function from `Request` to `Response`, to be mounted in any HTTP server. */
export async function createServer(options: ServerOptions): Promise<Server> {
  refuseUnknown(options, 'createServer', ['data', 'secret', 'meteor', 'onError'])
  const { meteor, onError = console.error } = options
  const data = textOption(options.data, 'data')
  const meteorChannel = meteor && {
    app: checkAppId(meteor.appId, 'meteor.appId'),
    channel: checkChannelName(meteor.channel ?? DEFAULT_CHANNEL, 'meteor.channel'),
  }
  const releases = releaseFolder(join(data, 'releases'))
  const authenticate = authenticator(await tokenSecret(data, options.secret))

  const app = new Hono()
  app.get('/health', () => plainAnswer(200, 'ok'))
  app.route('/', releaseRoutes(releases, authenticate))
  // Last, since Meteor's assets may lie at any path.
  if (meteorChannel) app.route('/', meteorRoutes(releases, meteorChannel))
  app.notFound(() => plainAnswer(404, 'Not found.'))
  app.onError((error, c) => {
    if (error instanceof HTTPException) {
      return plainAnswer(error.status, error.message, error.status === 401 ? { 'www-authenticate': 'Bearer' } : {})
    }
    const status = error instanceof HaversackError && c.req.method === 'PUT' ? STATUS[error.code] : undefined
    if (status) return plainAnswer(status, error.message)
    if (!c.req.raw.signal.aborted) onError(error)
    const full = storageFailure(error).code === 'STORAGE_FULL'
    return full ? plainAnswer(507, "The server's disk is full.") : plainAnswer(500, 'The server failed. See its log.')
  })
  return { fetch: async (request) => app.fetch(request) }
}
