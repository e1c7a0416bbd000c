import type { IncomingMessage } from 'node:http'
import type { Duplex } from 'node:stream'
import type { App } from './app.ts'
import { CONTROL } from './control.ts'

/** Lets a request through to `answer`, or refuses it. */
type Middleware = (request: Request, answer: (url: URL) => Promise<Response>) => Promise<Response>

/** Gives each page a WebSocket for its events. Streams over HTTP would use up a browser's six connections to a host. */
export async function createSockets({ lifecycle, pages }: App, admit: Middleware) {
  const sockets = new (await import('ws')).WebSocketServer({ noServer: true, maxPayload: 1024 })

  async function open(incoming: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    const headers = incoming.headers as Record<string, string>
    const request = new Request(`http://${headers.host}${incoming.url}`, { headers })
    const { status } = await admit(request, async (url) => {
      if (url.pathname !== `${CONTROL}events`) return new Response(null, { status: 404 })
      const param = (name: string) => url.searchParams.get(name) ?? ''
      sockets.handleUpgrade(incoming, socket, head, (webSocket) =>
        pages.connect(param('page'), param('version'), webSocket),
      )
      // Pages share their cookies, so all must show one version. This one too may have missed a switch as it loaded.
      const { current } = await lifecycle.state()
      pages.reload((shown) => shown !== current)
      return new Response()
    })
    if (status !== 200) socket.end(`HTTP/1.1 ${status} Refused\r\nconnection: close\r\ncontent-length: 0\r\n\r\n`)
  }

  return {
    upgrade(incoming: IncomingMessage, socket: Duplex, head: Buffer): void {
      socket.on('error', () => {})
      open(incoming, socket, head).catch(() => socket.destroy())
    },
    close(): void {
      sockets.close()
      for (const webSocket of sockets.clients) webSocket.terminate()
    },
  }
}
