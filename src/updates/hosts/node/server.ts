import { once } from 'node:events'
import { createServer, type RequestListener, type Server } from 'node:http'
import type { AddressInfo } from 'node:net'
import { resolve } from 'node:path'
import { checkOptions } from '../../../arguments.ts'
import { HaversackError, messageOf } from '../../../errors.ts'
import { badOption, rangeOption, textOption } from '../../arguments.ts'
import { EVENT_NAMES } from '../../events.ts'
import { plainAnswer } from '../../serving/respond.ts'
import { decodedPath } from '../../serving/routes.ts'
import type { App } from './app.ts'
import { answerControl, CONTROL, errorFields } from './control.ts'
import { createGate } from './gate.ts'
import { answerLocalFile, LOCAL_FILES } from './local-files.ts'
import { siteOf } from './site.ts'
import { createSockets } from './sockets.ts'

export interface ServeOptions {
  /** Derived from the app id unless given, since web storage belongs to the port. 0 takes any free one. */
  port?: number
  /** The folders whose files `/local-filesystem/<absolute path>` may serve. None unless given. */
  localFolders?: readonly string[]
}

export interface AppServer {
  /** The address to load. It carries the launch token. */
  readonly url: string
  close(): Promise<void>
}

/** Meteor's rule, rounding included. Without its punctuation, an id such as `com.example.shop` counts in full. */
function portOf(appId: string | undefined): number {
  const number = Number.parseInt(appId?.replace(/[^a-z0-9]/gi, '') ?? '', 36)
  if (Number.isFinite(number)) return 12000 + (number % 1000)
  throw badOption('port', 'given when the app has no id')
}

async function stop(server: Server): Promise<void> {
  const closed = new Promise((done) => server.close(done))
  server.closeAllConnections()
  await closed
}

/** Takes the port on both loopback addresses, or another program could answer for `localhost`. */
async function listen(listener: RequestListener, wanted: number): Promise<{ servers: Server[]; port: number }> {
  const servers: Server[] = []
  let port = wanted
  for (const address of ['127.0.0.1', '::1']) {
    const server = createServer(listener).listen(port, address)
    try {
      await once(server, 'listening')
      servers.push(server)
      port = (server.address() as AddressInfo).port
    } catch (cause) {
      const busy = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE'
      if (!busy && address === '::1') break
      await Promise.all(servers.map(stop))
      if (busy && wanted === 0) return listen(listener, 0)
      const reason = busy ? 'Another program has it, perhaps another copy of this app' : messageOf(cause)
      const message = `The app cannot listen on port ${port}. ${reason}. Another \`port\` would start with empty web storage.`
      throw new HaversackError('PORT_UNAVAILABLE', message, { cause })
    }
  }
  return { servers, port }
}

export async function serve(app: App, options: ServeOptions): Promise<AppServer> {
  checkOptions(options, 'serve', ['port', 'localFolders'])
  const appId = app.config.source.appId ?? app.lifecycle.host.builtIn.meteor?.appId
  const wanted = rangeOption(options.port ?? portOf(appId), 'port', 0, 65535)
  const { localFolders = [] } = options
  if (!Array.isArray(localFolders)) throw badOption('localFolders', 'an array of folders')
  const folders = localFolders.map((folder) => resolve(textOption(folder, 'localFolders[]')))
  const site = siteOf(app)
  const gate = createGate()

  async function answer(request: Request, url: URL): Promise<Response> {
    const path = decodedPath(url.pathname)
    if (path === undefined) return plainAnswer(400, 'The path is malformed.')
    if (url.pathname.startsWith(CONTROL)) return answerControl(app, request, url)
    if (!['GET', 'HEAD'].includes(request.method)) return plainAnswer(405, 'Only GET and HEAD.', { allow: 'GET, HEAD' })
    if (`${path}/`.startsWith(`${LOCAL_FILES}/`))
      return answerLocalFile(request, path.slice(LOCAL_FILES.length), folders)
    return site(request, url, path)
  }

  const { getRequestListener } = await import('@hono/node-server')
  const sockets = await createSockets(app, (request, admitted) => gate.pass(request, port, admitted))
  const handle = (request: Request) => gate.pass(request, port, (url) => answer(request, url))
  const { servers, port } = await listen(getRequestListener(handle, { overrideGlobalObjects: false }), wanted)
  for (const server of servers) server.on('upgrade', sockets.upgrade)
  const stops = EVENT_NAMES.map((name) =>
    app.updater.on(name, (event) => app.pages.tell(name, name === 'error' ? errorFields(event) : event)),
  )
  return {
    url: `http://localhost:${port}/${gate.query}`,
    async close() {
      for (const stopTelling of stops) stopTelling()
      sockets.close()
      await Promise.all(servers.map(stop))
    },
  }
}
