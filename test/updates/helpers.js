import { execFile } from 'node:child_process'
import { createHash, generateKeyPairSync, sign } from 'node:crypto'
import { once } from 'node:events'
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { createServer, request } from 'node:http'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { promisify } from 'node:util'
import { createUpdater, releaseSource } from 'haversack/updates'
import { afterAll, onTestFinished, vi } from 'vitest'
import { CLI } from '../cli/helpers.js'

export const sha256 = (content) => createHash('sha256').update(content).digest('hex')
export const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 20 })
export const nextEvent = (updater, name) => new Promise((resolve) => updater.on(name, resolve))
export const failure = (promise) =>
  promise.then(
    (value) => Promise.reject(new Error(`Resolved to ${JSON.stringify(value)}`)),
    ({ code, message }) => ({ code, message }),
  )

/** Bytes that do not compress, and are the same for one seed. */
export const noise = (seed, size) => createHash('shake256', { outputLength: size }).update(seed).digest()

const root = mkdtempSync(join(tmpdir(), 'haversack-updates-'))
afterAll(() => rmSync(root, { recursive: true, force: true }))

export function folder(files = {}, directory = mkdtempSync(join(root, 'f-'))) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, path)), { recursive: true })
    writeFileSync(join(directory, path), content)
  }
  return directory
}

export function newKeys() {
  const pair = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  const privateKey = pair.privateKey.export({ type: 'pkcs8', format: 'pem' })
  const publicKey = pair.publicKey.export({ type: 'spki', format: 'pem' })
  const directory = folder({ 'private.pem': privateKey, 'public.pem': publicKey })
  /** A channel file, made by the rules of docs/release-format.md and not by the publisher. */
  const signed = (value) => {
    const line = JSON.stringify(value)
    return `${line}\n${sign('sha256', Buffer.from(line), { key: privateKey, dsaEncoding: 'ieee-p1363' }).toString('base64')}\n`
  }
  return { publicKey, file: join(directory, 'private.pem'), publicFile: join(directory, 'public.pem'), signed }
}

export const keys = newKeys()
export const CHANNEL = '/apps/shop/channels/production.txt'

export const cli = async (...args) => (await promisify(execFile)(process.execPath, [CLI, ...args])).stdout.trim()

/** Publishes builds in turn, and keeps the channel file of each, so that tests can offer them in any order. */
export async function publishAll(builds) {
  const out = folder()
  const releases = {}
  for (const [name, build] of Object.entries(builds)) {
    const [files, ...flags] = [build].flat()
    const directory = typeof files === 'string' ? files : folder(files)
    const version = await cli('publish', directory, '--app', 'shop', '--key', keys.file, '--out', out, ...flags)
    releases[name] = { version, directory, files, channel: readFileSync(join(out, CHANNEL), 'utf8') }
  }
  return { out, ...releases }
}

/** The third release changes what the second did not, and drops a file. */
export function appFiles(n) {
  const library = Array.from({ length: 400 }, (_, line) => `export const item${line} = '${sha256(`${line}`)}'`)
  return {
    'index.html': `<!doctype html><title>v${n}</title><script src="/assets/app-${n}.js"></script>`,
    [`assets/app-${n}.js`]: `${library.join('\n')}\nconsole.log(${n})`,
    'logo.png': noise('logo', 3000),
    'movie.mp4': noise(n === 1 ? 'old' : 'new', 200_000),
    ...(n >= 2 && { 'data/extra.bin': noise(`extra ${n}`, 5000) }),
    ...(n <= 2 && { 'dropped.txt': 'in the first two' }),
  }
}

export async function listen(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const close = () => {
    server.closeAllConnections()
    return new Promise((done) => server.close(done))
  }
  onTestFinished(close)
  return { server, close, url: `http://127.0.0.1:${server.address().port}` }
}

/** A plain file host. `host.intercept` may answer instead, by returning true. */
export async function fileHost(directory, prefix = '') {
  const host = { requests: [], intercept: undefined, channel: undefined }
  const { url, close } = await listen(async (req, res) => {
    const path = decodeURIComponent(req.url).slice(prefix.length)
    host.requests.push(path)
    const file = join(directory, path)
    const onDisk =
      req.url.startsWith(prefix) && existsSync(file) && statSync(file).isFile() ? readFileSync(file) : undefined
    const body = path === CHANNEL && host.channel ? Buffer.from(host.channel) : onDisk
    res.setHeader('access-control-allow-origin', '*')
    if (await host.intercept?.({ path, req, res, body })) return
    const start = Number(/bytes=(\d+)-/.exec(req.headers.range ?? '')?.[1] ?? 0)
    res.writeHead(body ? (start ? 206 : 200) : 404).end(body?.subarray(start))
  })
  return Object.assign(host, {
    url: url + prefix,
    close,
    offer({ channel }) {
      host.channel = channel
    },
    /** The requests since the last call. */
    taken: () => host.requests.splice(0),
  })
}

export const filePath = (content) => `/apps/shop/files/${sha256(content)}.bin`
export const sourceAt = (url, more) => releaseSource({ url, appId: 'shop', publicKey: keys.publicKey, ...more })

/** Unlike `fetch`, this sends any header and any path as it is. */
export async function rawGet(url, path, { headers, method } = {}) {
  const { port } = new URL(url)
  const [response] = await once(request({ host: '127.0.0.1', port, path, headers, method }).end(), 'response')
  const bytes = Buffer.concat(await response.toArray())
  return { status: response.statusCode, headers: response.headers, bytes, text: bytes.toString() }
}

/** Starts an updater and its server, as an app does at launch. */
export async function launch(options, serveOptions) {
  const updater = await createUpdater({ retries: 0, ...options })
  onTestFinished(updater.close)
  const { url } = await updater.serve({ port: 0, ...serveOptions })
  const cookie = (await rawGet(url, `/favicon.ico${new URL(url).search}`)).headers['set-cookie'][0].split(';')[0]
  const get = (path, headers, method) => rawGet(url, path, { headers: { cookie, ...headers }, method })
  return {
    ...updater,
    url,
    cookie,
    get,
    /** Loads the app as a browser does, and gives its title. */
    load: async () => /<title>(.*)<\/title>/.exec((await get('/', { 'sec-fetch-dest': 'document' })).text)?.[1],
    title: async () => /<title>(.*)<\/title>/.exec((await get('/')).text)?.[1],
  }
}

/** An installation that lasts through restarts. */
export function device(defaults) {
  const directory = folder()
  let running
  return {
    directory,
    async start(options, serveOptions) {
      await running?.close()
      running = await launch({ directory, ...defaults, ...options }, serveOptions)
      return running
    },
    stored: (kind) => readdirSync(directory).filter((name) => name.startsWith(`${kind}-`)),
    holds: (content) => existsSync(join(directory, `file-${sha256(content)}`)),
  }
}

export async function install(app) {
  await app.check()
  await app.activate()
  await app.confirm()
}

/** A trial's time, for tests in which it must not run out. */
export const SHORT = 40

/** Lasts until a trial three times as long as `SHORT` has run out on another device, however loaded the machine is. */
export async function outlastTrial(builtIn, url) {
  const app = await device({ builtIn, source: sourceAt(url), startupTimeout: 3 * SHORT }).start()
  await app.check()
  await app.activate()
  await Promise.all([nextEvent(app, 'rollback'), app.load()])
}

/** The paths whose served bytes are not those of the build. */
export async function differences(app, files) {
  const same = async ([path, content]) => (await app.get(encodeURI(`/${path}`))).bytes.equals(Buffer.from(content))
  const results = await Promise.all(Object.entries(files).map(same))
  return Object.keys(files).filter((_, at) => !results[at])
}
