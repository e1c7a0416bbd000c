import { deflateSync } from 'node:zlib'
import { expect, test } from 'vitest'
import {
  appFiles,
  CHANNEL,
  device,
  differences,
  failure,
  fileHost,
  filePath,
  folder,
  install,
  keys,
  newKeys,
  noise,
  publishAll,
  sha256,
  sourceAt,
  until,
} from './helpers.js'

const many = { 'index.html': '<title>many</title>', empty: '', 'a b/é #1?%.txt': 'odd name', 'twin.txt': 'odd name' }
for (let n = 0; n < 20; n++) many[`part-${n}`] = noise(`part ${n}`, 100)
const { out, v1, v2, v3, wide } = await publishAll({
  v1: appFiles(1),
  v2: appFiles(2),
  v3: appFiles(3),
  wide: [many, '--deltas', '0'],
})
const MOVIE = filePath(v2.files['movie.mp4'])
const EXTRA = filePath(v2.files['data/extra.bin'])
const patch = (from, to) => `/apps/shop/patches/${from.version}-${to.version}.bin`

async function setUp(options, prefix) {
  const host = await fileHost(out, prefix)
  host.offer(v2)
  const phone = device({ builtIn: v1.directory, source: sourceAt(host.url), ...options })
  return { host, phone, app: await phone.start() }
}

/** The check fails, changes nothing, and works once the fault is gone. */
async function expectRefusal({ app, host }, code, message) {
  expect(await failure(app.check())).toEqual({ code, message: expect.stringMatching(message) })
  expect([await app.activate(), await differences(app, v1.files)]).toEqual([false, []])
  host.intercept = undefined
}

test('under a path prefix, a renamed file comes as a delta and only the rest is fetched', async () => {
  const { app, host } = await setUp({}, '/static/updates')
  const progress = []
  app.on('progress', (event) => progress.push(event))
  await install(app)
  expect(host.taken().sort()).toEqual([CHANNEL, patch(v1, v2), MOVIE, EXTRA].sort())
  expect(JSON.parse(v2.channel.split('\n')[0]).release.patches[0][1]).toBeLessThan(500)
  expect(await differences(app, v2.files)).toEqual([])
  const totalBytes = ['index.html', 'assets/app-2.js', 'movie.mp4', 'data/extra.bin'].reduce(
    (sum, path) => sum + v2.files[path].length,
    0,
  )
  expect([progress[0], progress.at(-1)]).toEqual([
    { version: v2.version, files: 0, totalFiles: 4, bytes: 0, totalBytes },
    { version: v2.version, files: 4, totalFiles: 4, bytes: totalBytes, totalBytes },
  ])
})

test('a device that skipped a release has a patch too', async () => {
  const { app, host } = await setUp()
  host.offer(v3)
  await install(app)
  expect(host.requests).toContain(patch(v1, v3))
  expect(host.requests).not.toContain(filePath(v3.files['assets/app-3.js']))
  expect(await differences(app, v3.files)).toEqual([])
})

test('six files are fetched at a time, and two paths with one content once', async () => {
  const { app, host } = await setUp()
  host.offer(wide)
  const waiting = []
  let open = false
  host.intercept = ({ body }) => !open && body.length < 200 && new Promise((resolve) => waiting.push(resolve))
  const installed = install(app)
  await until(() => expect(waiting).toHaveLength(6))
  open = true
  for (const resolve of waiting) resolve(false)
  await installed
  expect([waiting.length, host.requests.length]).toEqual([6, 2 + 23])
  expect([(await app.get('/a%20b/%C3%A9%20%231%3F%25.txt')).text, (await app.get('/empty')).status]).toEqual([
    'odd name',
    200,
  ])
})

const PATCH_FAULTS = {
  missing: (res) => res.writeHead(404).end(),
  'cut short': (res, body) => res.end(body.subarray(0, -3)),
  changed: (res, body) => res.end(Buffer.concat([body.subarray(0, -10), Buffer.alloc(10)])),
  'too long': (res) => res.end(Buffer.alloc(100_000)),
}
test.each(Object.entries(PATCH_FAULTS))('a patch that is %s gives way to whole files', async (_, answer) => {
  const { app, host } = await setUp()
  host.intercept = ({ path, res, body }) => path.includes('/patches/') && answer(res, body)
  await install(app)
  expect(host.requests).toContain(filePath(v2.files['index.html']))
  expect(await differences(app, v2.files)).toEqual([])
})

const FILE_FAULTS = {
  'is missing': [(res) => res.writeHead(404).end(), 'DOWNLOAD_FAILED', /HTTP 404/],
  'is truncated': [(res, body) => res.end(body.subarray(0, 5000)), 'DOWNLOAD_DAMAGED', /unpacked/],
  'is an HTML page': [(res) => res.end('<!doctype html>'), 'DOWNLOAD_DAMAGED', /unpacked/],
  'has other bytes': [
    (res) => res.end(deflateSync(Buffer.alloc(200_000))),
    'DOWNLOAD_DAMAGED',
    /"movie.mp4" does not match/,
  ],
  'unpacks to more than its size': [
    (res) => res.end(deflateSync(Buffer.alloc(50e6))),
    'DOWNLOAD_DAMAGED',
    /does not match/,
  ],
  'is all empty blocks': [
    (res) => res.end(Buffer.from(`789c${'000000ffff'.repeat(1e5)}`, 'hex')),
    'DOWNLOAD_DAMAGED',
    /longer than/,
  ],
}
test.each(Object.entries(FILE_FAULTS))(
  'a file that %s fails the check, and is not kept',
  async (_, [answer, code, message]) => {
    const setting = await setUp()
    setting.host.intercept = ({ path, res, body }) => path === MOVIE && answer(res, body)
    await expectRefusal(setting, code, message)
    expect(setting.phone.stored('file').filter((name) => name.includes(sha256(v2.files['movie.mp4'])))).toEqual([])
    await install(setting.app)
    expect(await differences(setting.app, v2.files)).toEqual([])
  },
)

test.each([true, false])('a broken connection goes on from its last byte (ranges: %s)', async (ranges) => {
  let cut
  // The connection breaks once the device has read from it.
  const transform = (chunk, controller) => {
    controller.enqueue(chunk)
    cut?.()
    cut = undefined
  }
  const watched = (response) => new Response(response.body.pipeThrough(new TransformStream({ transform })), response)
  const fetchWatched = (url, init) => (url.endsWith(MOVIE) ? fetch(url, init).then(watched) : fetch(url, init))
  const { app, host } = await setUp({ retries: 1, fetch: fetchWatched })
  const asked = []
  host.intercept = ({ path, req, res, body }) => {
    if (path !== MOVIE) return false
    if (asked.push(req.headers.range) > 1) return !ranges && res.end(body)
    res.writeHead(200, { 'content-length': body.length }).write(body.subarray(0, 70_000))
    cut = () => res.destroy()
    return true
  }
  await install(app)
  expect(asked).toEqual([undefined, expect.stringMatching(/^bytes=[1-9]\d*-$/)])
  expect(await differences(app, v2.files)).toEqual([])
})

test('a busy or silent server is tried again, and then given up', async () => {
  const { app, host, phone } = await setUp({ retries: 2 })
  const statuses = [503, 429]
  host.intercept = ({ res }) => statuses.length > 0 && res.writeHead(statuses.shift()).end()
  host.offer(v1)
  expect([(await app.check()).status, host.taken().length]).toEqual(['up-to-date', 3])
  host.intercept = () => true
  await expectRefusal(
    { host, app: await phone.start({ retries: 1, requestTimeout: 50 }) },
    'DOWNLOAD_FAILED',
    /nothing arrived for 50 ms/,
  )
  await host.close()
  await expectRefusal({ host, app: await phone.start({ retries: 0 }) }, 'DOWNLOAD_FAILED', /ECONNREFUSED/)
})

/** Lets every file arrive but the extra one. */
async function interrupt({ app, host, phone }) {
  host.intercept = async ({ path, res }) => {
    if (path !== EXTRA) return false
    await until(() => expect(phone.holds(v2.files['movie.mp4'])).toBe(true))
    return res.writeHead(404).end()
  }
  await failure(app.check())
  host.intercept = undefined
  const restarted = await phone.start()
  await restarted.confirm()
  host.taken()
  return restarted
}

test('an interrupted download resumes after a restart and a clean-up', async () => {
  const setting = await setUp()
  const app = await interrupt(setting)
  await install(app)
  expect(setting.host.taken().filter((path) => path.includes('/files/'))).toEqual([EXTRA])
  expect(await differences(app, v2.files)).toEqual([])
})

test('an interrupted download resumes toward a newer release', async () => {
  const setting = await setUp()
  const app = await interrupt(setting)
  setting.host.offer(v3)
  await install(app)
  expect(setting.host.taken()).toEqual([CHANNEL, patch(v1, v3), filePath(v3.files['data/extra.bin'])])
  expect([await differences(app, v3.files), setting.phone.holds(v2.files['index.html'])]).toEqual([[], false])
})

test('a deploy that removes files in mid-download leads to the new release', async () => {
  const { app, host } = await setUp()
  host.intercept = ({ path, res }) => {
    if (path === EXTRA) host.offer(v3)
    return path === EXTRA && res.writeHead(404).end()
  }
  expect(await app.check()).toEqual({ status: 'ready', version: v3.version })
})

const announced = JSON.parse(v2.channel.split('\n')[0])
const CHANNEL_FAULTS = {
  'is signed by another key': [newKeys().signed(announced), 'RELEASE_REFUSED', /not signed with/],
  'was changed after signing': [
    v2.channel.replace('"sequence":2', '"sequence":9'),
    'RELEASE_REFUSED',
    /not signed with/,
  ],
  'has no signature': [v2.channel.split('\n')[0], 'RELEASE_REFUSED', /not signed with/],
  'belongs to another app': [keys.signed({ ...announced, app: 'bank' }), 'RELEASE_REFUSED', /"bank\/production"/],
  'belongs to another channel': [keys.signed({ ...announced, channel: 'beta' }), 'RELEASE_REFUSED', /"shop\/beta"/],
  'is an HTML page': ['\n<!doctype html>\n<title>Sign in</title>', 'RELEASE_INVALID', /is HTML/],
  'is cut short': [v2.channel.slice(0, 60), 'RELEASE_INVALID', /not a JSON object/],
  'has a newer format': [keys.signed({ ...announced, format: 2 }), 'NEWER_FORMAT', /newer Haversack/],
  'names a huge manifest': [
    keys.signed({ ...announced, release: { ...announced.release, size: 1e9 } }),
    'RELEASE_INVALID',
    /out of range/,
  ],
}
test.each(Object.entries(CHANNEL_FAULTS))('a channel that %s is refused', async (_, [text, code, message]) => {
  const setting = await setUp()
  setting.host.channel = text
  await expectRefusal(setting, code, message)
  expect(setting.host.taken()).toEqual([CHANNEL])
  setting.host.offer(v2)
  expect((await setting.app.check()).status).toBe('ready')
})

test('a replayed channel is refused, also after a restart and below minSequence', async () => {
  const { app, host, phone } = await setUp()
  await install(app)
  host.offer(v1)
  expect(await failure((await phone.start()).check())).toEqual({
    code: 'RELEASE_REFUSED',
    message: expect.stringContaining('number 1, but 2'),
  })
  const fresh = device({ builtIn: v1.directory, source: sourceAt(host.url, { minSequence: 2 }) })
  expect((await failure((await fresh.start()).check())).code).toBe('RELEASE_REFUSED')
})

/** Offers a manifest that the publisher would never write. */
function offerManifest(host, files) {
  const text = JSON.stringify({ format: 1, files })
  const release = { manifest: sha256(text), size: Buffer.byteLength(text), patches: [] }
  host.channel = keys.signed({ ...announced, release })
  host.intercept = ({ path, res }) => path === filePath(text) && res.end(deflateSync(text))
}

test('a path that leaves the bundle is refused, though signed', async () => {
  const setting = await setUp()
  for (const path of [
    '../x',
    'a/../../x',
    '/etc/x',
    'C:/x',
    'a\\..\\x',
    'a//b',
    '.. /x',
    'a\0',
    '__haversack/guard.js',
  ]) {
    offerManifest(setting.host, [
      [path, 1, sha256('x')],
      ['index.html', 1, sha256('x')],
    ])
    await expectRefusal(setting, 'RELEASE_INVALID', /is not allowed in a bundle/)
  }
})

test('a manifest that was swapped is refused', async () => {
  const setting = await setUp({ builtIn: folder({ ...v1.files, other: '' }) })
  setting.host.intercept = ({ path, res }) => path.includes(announced.release.manifest) && res.end(deflateSync('{}'))
  await expectRefusal(setting, 'DOWNLOAD_DAMAGED', /manifest does not match/)
})

test('a release over maxBytes is refused before any file is fetched', async () => {
  const setting = await setUp({ maxBytes: 100_000 })
  await expectRefusal(setting, 'LIMIT_EXCEEDED', /maxBytes/)
  expect(setting.host.taken()).toEqual([CHANNEL, patch(v1, v2)])
})

test('a rollout reaches a share of devices, and a wider one the same devices and more', async () => {
  const host = await fileHost(out)
  const phones = Array.from({ length: 30 }, () =>
    device({ builtIn: v1.directory, source: sourceAt(host.url), autoActivate: false }),
  )
  const fallback = JSON.parse(v1.channel.split('\n')[0]).release
  async function reached(rollout) {
    // For another native version, so that the answer tells the choice without a download.
    host.channel = keys.signed({ ...announced, rollout, fallback, release: { ...announced.release, native: 'other' } })
    const chosen = []
    for (const phone of phones)
      if ((await (await phone.start()).check()).version === v2.version) chosen.push(phone.directory)
    return chosen
  }
  const [none, half, most] = [await reached(0), await reached(50), await reached(75)]
  expect(none).toEqual([])
  expect(half.length).toSatisfy((count) => count > 0 && count < phones.length)
  expect(most).toEqual(expect.arrayContaining(half))
})
