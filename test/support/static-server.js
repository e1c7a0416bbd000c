import { once } from 'node:events'
import { readFile } from 'node:fs/promises'
import { createServer } from 'node:http'
import { extname, join } from 'node:path'

const TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.mjs': 'text/javascript', '.wasm': 'application/wasm' }

/** Serves a folder on loopback as any plain file host would, with no special headers. `pages` adds or replaces files, or answers for them. */
export async function serveFolder(folder, pages = {}) {
  const requests = []
  let isOnline = true
  const server = createServer(async (request, response) => {
    const path = new URL(request.url, 'http://localhost').pathname.replace(/\/$/, '/index.html')
    requests.push(path)
    if (!isOnline) return request.socket.destroy()
    if (typeof pages[path] === 'function') return pages[path](response)
    const body = path in pages ? pages[path] : await readFile(join(folder, path)).catch(() => undefined)
    response
      .writeHead(body === undefined ? 404 : 200, { 'content-type': TYPES[extname(path)] ?? 'text/plain' })
      .end(body)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const close = () => {
    server.closeAllConnections()
    server.close()
  }
  const setOnline = (online) => {
    isOnline = online
  }
  return { url: `http://127.0.0.1:${server.address().port}`, requests, pages, setOnline, close }
}
