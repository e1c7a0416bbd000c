// The bytes that an update puts on the wire, and the memory that a large one takes.
import { execFile, spawn } from 'node:child_process'
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { brotliCompressSync } from 'node:zlib'
import { createUpdater, releaseSource } from '../dist/updates-node.js'
import { printTable, saveReport, verdict } from './report.js'
import { BUILDS } from './updates-builds.js'

const CLI = fileURLToPath(new URL('../dist/cli.js', import.meta.url))
const LIBRARY = new URL('../dist/updates-node.js', import.meta.url).href
const UPGRADES = [
  ['3.5.12', '3.5.13'],
  ['3.4.38', '3.5.12'],
]
const TARGET = { ratio: 7, checkBytes: 1500, memoryMb: 150 }

const root = mkdtempSync(join(tmpdir(), 'haversack-bench-'))
const at = (...names) => join(root, ...names)
const node = async (args) => (await promisify(execFile)(process.execPath, args)).stdout.trim()
const count = (value) => value.toLocaleString('en-US')

await node([CLI, 'keygen', '--out', root])
const publicKey = readFileSync(at('public.pem'), 'utf8')
const publish = (directory, app) =>
  node([CLI, 'publish', directory, '--app', app, '--key', at('private.pem'), '--out', at('data', 'releases')])
const server = spawn(process.execPath, [CLI, 'serve', '--data', at('data'), '--port', '0'], {
  stdio: ['ignore', 'pipe', 'ignore'],
})
const serverUrl = String(await once(server.stdout, 'data')).trim()

/** Stands between device and server, and counts both directions, headers included. */
const wire = { bytes: 0, requests: 0 }
const meter = createServer((device) => {
  const upstream = connect(new URL(serverUrl).port, '127.0.0.1')
  for (const socket of [device, upstream])
    socket.on('data', (chunk) => (wire.bytes += chunk.length)).on('error', () => {})
  device.on('data', (chunk) => (wire.requests += String(chunk).match(/^GET /gm)?.length ?? 0))
  device.unref().pipe(upstream.unref()).pipe(device)
}).listen(0, '127.0.0.1')
await once(meter, 'listening')

async function metered(updater, expected) {
  Object.assign(wire, { bytes: 0, requests: 0 })
  const { status } = await updater.check()
  if (status !== expected) throw new Error(`The check gave ${status}.`)
  return { ...wire }
}

const contentsOf = (directory) =>
  readdirSync(directory, { recursive: true })
    .filter((path) => statSync(join(directory, path)).isFile())
    .map((path) => readFileSync(join(directory, path)))
const total = (buffers) => buffers.reduce((sum, { length }) => sum + length, 0)

async function measureWire() {
  const rows = []
  let idle
  for (const [name, build] of Object.entries(BUILDS)) {
    for (const version of new Set(UPGRADES.flat())) await build(at(name + version), version)
    for (const versions of UPGRADES) {
      const appId = `app${rows.length}`
      const [before, after] = versions.map((version) => at(name + version))
      for (const directory of [before, after]) await publish(directory, appId)
      const source = releaseSource({ url: `http://127.0.0.1:${meter.address().port}`, appId, publicKey })
      const updater = await createUpdater({ builtIn: before, directory: at(appId), source })
      const { bytes, requests } = await metered(updater, 'ready')
      await updater.activate()
      await updater.confirm()
      idle = await metered(updater, 'up-to-date')
      await updater.close()
      const old = contentsOf(before)
      const changed = contentsOf(after).filter((content) => !old.some((other) => other.equals(content)))
      const brotli = total(changed.map((content) => brotliCompressSync(content)))
      const figures = [total(changed), brotli, bytes, requests].map(count)
      rows.push([
        name,
        versions.join(' to '),
        ...figures,
        `1/${(brotli / bytes).toFixed(1)}`,
        verdict(bytes * TARGET.ratio <= brotli),
      ])
    }
  }
  printTable(
    ['Bundle', 'Vue', 'Changed bytes', 'Under brotli', 'On the wire', 'Requests', 'Share', `Target 1/${TARGET.ratio}`],
    rows,
  )
  const small = idle.requests === 1 && idle.bytes <= TARGET.checkBytes
  printTable(
    ['A check with nothing new', 'Requests', 'Target: one, in a packet'],
    [[`${count(idle.bytes)} bytes`, idle.requests, verdict(small)]],
  )
}

/** On Linux `maxRSS` starts at the size of the parent process, which `VmHWM` does not. */
const UPDATE = `
  import { readFileSync } from 'node:fs'
  import { createUpdater, releaseSource } from ${JSON.stringify(LIBRARY)}
  const { builtIn, directory, ...source } = JSON.parse(process.argv[1])
  const updater = await createUpdater({ builtIn, directory, source: releaseSource(source) })
  if ((await updater.check()).status !== 'ready' || !(await updater.activate())) throw new Error('No update.')
  await updater.confirm()
  const status = process.platform === 'linux' ? readFileSync('/proc/self/status', 'utf8') : ''
  console.log(/VmHWM:\\s*(\\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS)`

/** One file of 100 MB, four of 15 MB and 80 of 0.5 MB. The second version edits the large ones and replaces the rest. */
function largeBuild(directory, version) {
  mkdirSync(directory)
  writeFileSync(join(directory, 'index.html'), `<title>${version}</title>`)
  for (const [n, size] of [100e6, ...Array(4).fill(15e6), ...Array(80).fill(5e5)].entries()) {
    const content = createHash('shake128', { outputLength: size })
      .update(size > 1e6 ? `${n}` : `${n} ${version}`)
      .digest()
    writeFileSync(join(directory, `media.${n}`), content.fill(version, 1000, 1010))
  }
  return directory
}

async function measureMemory() {
  const [first, second] = [1, 2].map((version) => largeBuild(at(`large${version}`), version))
  for (const directory of [first, second]) await publish(directory, 'large')
  const rows = []
  for (const [name, builtIn] of [
    ['All 200 MB downloaded', at('vue.global.prod.js3.5.12')],
    ['140 MB downloaded, 60 MB from deltas', first],
  ]) {
    const job = { builtIn, directory: at(`device${rows.length}`), url: serverUrl, appId: 'large', publicKey }
    const start = performance.now()
    const peakMb = (Number(await node(['--input-type=module', '--eval', UPDATE, JSON.stringify(job)])) * 1024) / 1e6
    rows.push([
      name,
      ((performance.now() - start) / 1000).toFixed(1),
      peakMb.toFixed(0),
      verdict(peakMb < TARGET.memoryMb),
    ])
  }
  printTable(['Update of a 200 MB bundle', 'Seconds', 'Peak MB', `Target ${TARGET.memoryMb} MB`], rows)
}

try {
  await measureWire()
  await measureMemory()
} finally {
  meter.close()
  server.kill()
  rmSync(root, { recursive: true, force: true })
}
saveReport('updates')
