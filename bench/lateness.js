// How late a timer fires during a loop of awaited calls, and what the pauses for it cost the loop.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { accounts } from './data.js'
import { atMost, figure, median, printTable, saveReport } from './report.js'
import { documentCount, roundCount } from './settings.js'
import { INDEXES } from './workload.js'

const COUNT = documentCount(20_000)
const ROUNDS = roundCount(7)
const [TURNS, TURN_MILLISECONDS, INTERVAL] = [5, 200, 10]

// The store takes its clock when it loads, and never pauses while that stands still.
const now = performance.now.bind(performance)
let pausing = true
performance.now = () => (pausing ? now() : 0)
const { openStore } = await import('haversack')

const directory = mkdtempSync(join(tmpdir(), 'haversack-bench-'))
const key = crypto.getRandomValues(new Uint8Array(32))
const store = await openStore({ name: 'bench', directory, key, collections: { docs: { indexes: INDEXES } } })
const docs = store.collection('docs')
const documents = await docs.insertMany(accounts(COUNT))
let step = 0
const next = () => documents[step++ % COUNT]

const LOOPS = {
  '`get`': () => docs.get(next()._id),
  'An indexed `find`': () => docs.find({ owner: next().owner }),
  '`put`': () => docs.put({ ...next(), total: step }),
  'A transaction': () => store.transaction((tx) => tx.collection('docs').update(next()._id, { $inc: { total: 1 } })),
  async '`iterate`'() {
    for await (const _ of docs.iterate()) step++
  },
  '`updateMany`': () => docs.updateMany({}, { $inc: { total: 1 } }),
}

/** Runs one turn, and adds its calls, its time and the lateness of each firing to `tally`. */
async function runTurn(call, tally) {
  await sleep(1)
  const start = now()
  let last = start
  const timer = setInterval(() => {
    tally.lateness.push(Math.max(0, now() - last - INTERVAL))
    last = now()
  }, INTERVAL)
  do {
    await call()
    tally.calls++
  } while (now() - start < TURN_MILLISECONDS)
  tally.time += now() - start
  // Lets a starved timer fire, so that it counts.
  await sleep(1)
  clearInterval(timer)
}

const rows = []
for (const [name, call] of Object.entries(LOOPS)) {
  const [lateness, costs] = [[], []]
  for (let round = 0; round < ROUNDS; round++) {
    const [on, off] = [lateness, []].map((list) => ({ calls: 0, time: 0, lateness: list }))
    for (let turn = 0; turn < TURNS; turn++) {
      for (pausing of (round + turn) % 2 ? [true, false] : [false, true]) await runTurn(call, pausing ? on : off)
    }
    costs.push(100 * (1 - on.calls / on.time / (off.calls / off.time)))
  }
  lateness.sort((a, b) => a - b)
  const late = (share) => lateness[Math.ceil(share * lateness.length) - 1]
  rows.push([name, figure(late(0.5)), atMost(late(0.95), 50, 1), figure(late(1)), atMost(median(costs), 5, 1)])
}
await store.close()
rmSync(directory, { recursive: true })

printTable(['A loop of', 'Median lateness, ms', '95th percentile', 'Worst', 'Throughput lost, %'], rows)
saveReport('lateness')
