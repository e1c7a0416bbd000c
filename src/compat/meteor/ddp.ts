import { isRecord } from '../../arguments.ts'
import { backOff } from '../../updates/http.ts'

const VERSIONS = 'meteor_autoupdate_clientVersions'
/** Meteor pings a quiet client more often than this, so a longer silence is a dead connection. */
const SILENCE_MS = 90_000

/** What we use of a WebSocket. */
export interface Socket {
  addEventListener(type: 'open' | 'close' | 'error', listener: () => void): void
  addEventListener(type: 'message', listener: (event: { data: unknown }) => void): void
  send(text: string): void
  close(): void
}

export interface Subscription {
  readonly root: string
  readonly appId: string | undefined
  readonly signal: AbortSignal
  connect(url: string): Promise<Socket>
  announce(version: string): void
}

function parse(data: unknown): Record<string, unknown> {
  try {
    const message: unknown = JSON.parse(String(data))
    return isRecord(message) ? message : {}
  } catch {
    return {}
  }
}

/** Resolves when the connection ends, to whether the subscription had worked. */
function runSession(socket: Socket, { appId, announce, signal }: Subscription): Promise<boolean> {
  const versions = new Map<unknown, string>()
  const send = (message: object) => socket.send(JSON.stringify(message))
  let ready = false
  return new Promise((resolve) => {
    let timer = setTimeout(end, SILENCE_MS)
    function end(): void {
      clearTimeout(timer)
      signal.removeEventListener('abort', end)
      socket.close()
      resolve(ready)
    }
    signal.addEventListener('abort', end)
    socket.addEventListener('close', end)
    socket.addEventListener('error', end)
    socket.addEventListener('open', () => send({ msg: 'connect', version: '1', support: ['1'] }))
    socket.addEventListener('message', ({ data }) => {
      if (signal.aborted) return
      clearTimeout(timer)
      timer = setTimeout(end, SILENCE_MS)
      const { msg, id, collection, fields } = parse(data)
      if (msg === 'connected') send({ msg: 'sub', id: 'versions', name: VERSIONS, params: appId ? [appId] : [] })
      if (msg === 'ping') send({ msg: 'pong', id })
      if (msg === 'nosub' || msg === 'failed') end()
      const isVersionChange = (msg === 'added' || msg === 'changed') && collection === VERSIONS && isRecord(fields)
      const isOurs = id === 'web.cordova' || id === 'version-cordova'
      if (isVersionChange && isOurs && typeof fields.version === 'string') versions.set(id, fields.version)
      else if (msg === 'ready') ready = true
      else return
      // A newer server keeps the old document too, with a version that is always wrong.
      const version = versions.get('web.cordova') ?? versions.get('version-cordova')
      if (ready && version) announce(version)
    })
    if (signal.aborted) end()
  })
}

/** Follows the version that a Meteor server has for phones, through every break, until the abort. */
export async function followVersions(subscription: Subscription): Promise<void> {
  const { root, connect, signal } = subscription
  for (let failures = 0; !signal.aborted; failures++) {
    const socket = await connect(`${root.replace(/^http/, 'ws')}websocket`).catch(() => undefined)
    if (socket && (await runSession(socket, subscription))) failures = 0
    await backOff(failures + 1, signal)
  }
}
