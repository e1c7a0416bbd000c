// Serves the page, with the package's three files as vendor/. Any file host on HTTPS or localhost would do.
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'

const read = (specifier) => readFileSync(new URL(import.meta.resolve(specifier)))
const files = new Map([
  ['/', ['text/html', read('./index.html')]],
  ['/vendor/jsonstore.global.js', ['text/javascript', read('haversack/jsonstore.global.js')]],
  ['/vendor/worker.js', ['text/javascript', read('haversack/worker.js')]],
  ['/vendor/sqlite.wasm', ['application/wasm', read('haversack/sqlite.wasm')]],
])

const server = createServer((request, response) => {
  const [type, body] = files.get(request.url) ?? ['text/plain']
  response.writeHead(body ? 200 : 404, { 'content-type': type }).end(body)
})
server.listen(Number(process.env.PORT ?? 8790), '127.0.0.1', () =>
  console.log(`http://127.0.0.1:${server.address().port}`),
)
