// A first sync against PouchDB's, then latency and load on each backend. Every server is a process of its own, on loopback.
import { execFile, spawn } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { promisify } from 'node:util'
import { openStore } from 'haversack'
import { createServer } from 'haversack/server'
import { startSync } from 'haversack/sync'
import { freePort, startPostgres } from '../test/sync/postgres.js'
import { serve } from '../test/sync/serve.js'
import { accounts } from './data.js'
import { installPeers } from './peers.js'
import { atLeast, atMost, figure, median, printTable, saveReport } from './report.js'
import { documentCount, roundCount } from './settings.js'
import { measurePushes } from './sync-load.js'
import { secret, serverSettings, tokenFor } from './tokens.js'

const COUNT = documentCount(100_000)
const ROUNDS = roundCount(5)
const EDITS = 200

installPeers()
const scratch = mkdtempSync(join(tmpdir(), 'haversack-bench-'))
const newFolder = () => mkdtempSync(join(scratch, 'folder-'))
const documents = accounts(COUNT)
const batches = Array.from({ length: Math.ceil(COUNT / 1000) }, (_, n) => documents.slice(n * 1000, (n + 1) * 1000))

async function startPouchServer() {
  const [port, cwd] = [await freePort(), newFolder()]
  const program = resolve('bench/peers/node_modules/pouchdb-server/bin/pouchdb-server')
  const child = spawn(process.execPath, [program, '--host', '127.0.0.1', '--port', port, '--no-stdout-logs'], {
    cwd,
    stdio: 'ignore',
  })
  process.on('exit', () => child.kill())
  const url = `http://127.0.0.1:${port}`
  const send = (method, path, body) =>
    fetch(`${url}/bench${path}`, {
      method,
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    })
  for (let tries = 0; tries < 100 && !(await send('PUT', '', {}).catch(() => false)); tries++) await sleep(200)
  for (const docs of batches) await (await send('POST', '/_bulk_docs', { docs })).arrayBuffer()
  return { url, stop: () => child.kill() }
}

async function firstSync() {
  const data = newFolder()
  const filling = await createServer({ data, secret })
  for (const batch of batches) await filling.collection('bench', 'docs').putMany(batch)
  await filling.close()
  const servers = { pouchdb: await startPouchServer(), haversack: await serve({ data }, serverSettings) }
  const runs = { pouchdb: [], haversack: [] }
  for (let round = 0; round < ROUNDS; round++) {
    for (const [engine, { url }] of Object.entries(servers)) {
      // The slow one runs in every other round, between two of ours.
      if (engine === 'pouchdb' && round % 2 === 0 && ROUNDS > 1) continue
      const { stdout } = await promisify(execFile)(process.execPath, [
        'bench/sync-client.js',
        engine,
        newFolder(),
        url,
        await tokenFor('a', 'bench'),
      ])
      runs[engine].push(JSON.parse(stdout))
    }
  }
  for (const server of Object.values(servers)) await server.stop()
  if (new Set(Object.values(runs).flatMap((all) => all.map((run) => run.hash))).size > 1)
    throw new Error('The results differ.')
  const [theirs, ours] = Object.values(runs).map((all) => ({
    seconds: median(all.map((run) => run.seconds)),
    megabytes: Math.max(...all.map((run) => run.megabytes)),
  }))
  printTable(
    [`First sync of ${COUNT.toLocaleString('en-US')}`, 'PouchDB', 'Haversack', 'Times faster'],
    [
      ['Seconds', figure(theirs.seconds), figure(ours.seconds), atLeast(theirs.seconds / ours.seconds, 5)],
      ["Client's peak memory, MB", theirs.megabytes.toFixed(0), atMost(ours.megabytes, 250, 0), ''],
    ],
  )
}

/** From the call of `put` on one encrypted device until the commit on another. */
async function measureLatency(url) {
  const device = async (name) => {
    const store = await openStore({ name, directory: newFolder(), key: randomBytes(32) })
    await startSync(store, {
      url,
      token: await tokenFor(name, 'latency'),
      space: 'latency',
      collections: ['docs'],
    }).now()
    return store
  }
  const [a, b] = [await device('a'), await device('b')]
  let arrived
  b.collection('docs')
    .changes()
    .subscribe(() => arrived())
  const times = []
  for (const document of documents.slice(0, EDITS)) {
    await sleep(30)
    const began = performance.now()
    await Promise.all([
      new Promise((resolve) => {
        arrived = resolve
      }),
      a.collection('docs').put(document),
    ])
    times.push(performance.now() - began)
  }
  await Promise.all([a.close(), b.close()])
  return times.sort((x, y) => x - y)
}

await firstSync()
const postgres = await startPostgres()
const rows = []
for (const [backend, database] of [['SQLite'], ['PostgreSQL', `${postgres.url}/postgres`]]) {
  const server = await serve({ data: newFolder(), database }, serverSettings)
  const times = await measureLatency(server.url)
  const p95 = times[Math.floor(EDITS * 0.95)]
  const { _id, ...body } = documents[0]
  const rate = await measurePushes(server.url, tokenFor, body)
  rows.push([backend, median(times).toFixed(0), atMost(p95, 50, 0), rate.toFixed(0)])
  await server.stop()
}
await postgres.stop()
printTable(['Backend', 'Edit to other device, median ms', '95th percentile', 'Pushes a second, 1,000 clients'], rows)
rmSync(scratch, { recursive: true })
saveReport('sync')
