// Meteor builds and a Meteor server, made up from the description of the wire format.
import { createHash } from 'node:crypto'
import { WebSocketServer } from 'ws'
import { folder, listen } from '../updates/helpers.js'

export const sha1 = (content) => createHash('sha1').update(content).digest('hex')
const sriOf = (content) => createHash('sha512').update(content).digest('base64')
export const APP_ID = '1waqgcidafgwubeqj8o'
export const ROOT_URL = 'http://app.example.com/'

/** How each era hashes a file, and whether its URLs bear the prefix. */
export const ERAS = {
  1.3: { hash: (bytes) => ({ hash: sha1(bytes) }) },
  '1.4.2.1': { hash: (bytes) => ({ hash: sha1(`1${sha1(bytes)}`) }) },
  1.6: { hash: (bytes) => ({ hash: sha1(`2${sha1(bytes)}`) }) },
  1.7: { prefixed: true, hash: (bytes) => ({ hash: sha1(`2${sha1(bytes)}`) }) },
  1.8: { prefixed: true, modern: true, hash: (bytes) => ({ hash: sha1(`2${sriOf(bytes)}`), sri: null }) },
  3: {
    prefixed: true,
    modern: true,
    hash: (bytes, type) =>
      type === 'asset'
        ? { hash: sha1(`2${sha1(bytes)}`), sri: null }
        : { hash: sha1(`2input${sriOf(bytes)}`), sri: sriOf(bytes) },
  },
}

const TYPED = [
  'page.html',
  'data.json',
  'notes.txt',
  'logo.png',
  'photo.jpg',
  'clip.mp4',
  'plain.js',
  'plain.css',
  'no-extension',
]

/** Version 2 changes the script and one asset. Version 3 changes the script and another. */
export function meteorBuild(n, { era = '1.3', config = {}, program = {}, more = {} } = {}) {
  const { hash, prefixed, modern } = ERAS[era]
  const version = `version${n}`
  const prefix = prefixed ? '/__cordova' : ''
  const files = {}
  const manifest = [{ path: 'head.html', where: 'internal', type: 'head', hash: sha1('') }]
  function add(path, url, type, content) {
    const cacheable = type !== 'asset'
    const entry = { path, where: 'client', type, cacheable, size: Buffer.byteLength(content), ...hash(content, type) }
    files[path] = content
    if (type === 'js') {
      Object.assign(entry, { sourceMap: `${path}.map`, sourceMapUrl: `${prefix}/${entry.hash}.map` })
      files[entry.sourceMap] = `)]}'\n{"file":"${entry.hash}"}`
    }
    manifest.push({ ...entry, url: `${prefix}${url}${cacheable ? `?hash=${entry.hash}` : ''}` })
    if (prefixed && type === 'asset') manifest.push({ ...entry, url })
  }
  add('packages/meteor.js', '/packages/meteor.js', 'js', 'var Meteor = {}')
  add('app/main', '/main', 'js', `document.title = 'running ${n}'`)
  add('merged-styles', '/styles', 'css', 'body {}')
  add('app/first change', '/first change', 'asset', n >= 2 ? 'changed' : 'original')
  add('app/second-change', '/second-change', 'asset', n >= 3 ? 'changed' : 'original')
  for (const name of TYPED) add(`app/${name}`, `/${name}`, 'asset', `content of ${name}`)
  for (const [name, [type, content]] of Object.entries(more)) add(`app/${name}`, `/${name}`, type, content)

  const stated = modern
    ? { autoupdate: { versions: { 'web.cordova': { version } } } }
    : { autoupdateVersionCordova: version }
  const settings = encodeURIComponent(JSON.stringify({ ROOT_URL, appId: APP_ID, ...stated, ...config }))
  const scripts = manifest.filter(({ type }) => type === 'js').map(({ url }) => `<script src="${url}"></script>`)
  files['index.html'] =
    `<!DOCTYPE html><html><head><title>v${n}</title></head><body><script>__meteor_runtime_config__ = JSON.parse(decodeURIComponent("${settings}"))</script>` +
    `<script src="/cordova.js"></script>${scripts.join('')}</body></html>`
  const cordovaCompatibilityVersions = { ios: 'native-ios', android: 'native-android' }
  files['program.json'] = JSON.stringify({
    format: 'web-program-pre1',
    version,
    cordovaCompatibilityVersions,
    manifest,
    ...program,
  })
  return { version, files, manifest, entry: (path) => manifest.find((entry) => entry.path === path) }
}

/** The folder that a Cordova binary holds. */
export function wwwOf({ files }) {
  const inside = Object.entries({ ...files, unlisted: 'unlisted' }).map(([path, content]) => [
    `application/${path}`,
    content,
  ])
  return folder({ ...Object.fromEntries(inside), 'cordova.js': '// the bridge' })
}

const bare = (url) => url.replace(/\?.*/, '').replace(/^\/__cordova/, '')

/** Serves `server.build` alone. `server.intercept` may answer instead, by returning true. */
export async function meteorServer(build, prefix = '') {
  const meteor = { build, requests: [], sockets: [], frames: [] }
  const { url, server } = await listen(async (req, res) => {
    const { pathname, searchParams } = new URL(req.url, 'http://localhost')
    if (!pathname.startsWith(`${prefix}/__cordova/`)) return res.writeHead(404).end()
    const path = bare(decodeURIComponent(pathname).slice(prefix.length))
    meteor.requests.push(path)
    if (await meteor.intercept?.({ path, res })) return
    const { files, manifest, version } = meteor.build
    if (path === '/manifest.json') return res.writeHead(200, { etag: `"${version}"` }).end(files['program.json'])
    const entry = manifest.find(({ url }) => url && bare(url) === path)
    if (entry) return res.writeHead(200, { etag: `"${entry.hash}"` }).end(files[entry.path])
    const mapped = manifest.find(({ sourceMapUrl }) => sourceMapUrl && bare(sourceMapUrl) === path)
    if (mapped) return res.end(files[mapped.sourceMap])
    return searchParams.has('meteor_dont_serve_index') ? res.writeHead(404).end() : res.end(files['index.html'])
  })

  const collection = 'meteor_autoupdate_clientVersions'
  meteor.document = 'web.cordova'
  new WebSocketServer({ server, path: `${prefix}/websocket` }).on('connection', (socket) => {
    const send = (frame) => socket.send(JSON.stringify(frame))
    meteor.sockets.push(socket)
    send({ server_id: '0' })
    socket.on('message', (data) => {
      const frame = JSON.parse(data)
      meteor.frames.push(frame)
      if (frame.msg === 'connect') send({ msg: 'connected', session: 'one' })
      if (frame.msg !== 'sub') return
      send({ msg: 'added', collection, id: 'version-cordova', fields: { version: 'outdated' } })
      send({ msg: 'added', collection, id: meteor.document, fields: { version: meteor.build.version } })
      send({ msg: 'ready', subs: [frame.id] })
      send({ msg: 'ping', id: 'are you there' })
    })
  })
  return Object.assign(meteor, {
    url: url + prefix,
    taken: () => meteor.requests.splice(0).sort(),
    deploy(next) {
      meteor.build = next
      const frame = { msg: 'changed', collection, id: meteor.document, fields: { version: next.version } }
      for (const socket of meteor.sockets) socket.send(JSON.stringify(frame))
    },
  })
}
