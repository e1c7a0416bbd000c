// The store on Node against hand-written SQL on the same binding, and against PouchDB, NeDB and RxDB.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { installPeers } from './peers.js'
import { atLeast, atMost, drawChart, figure, median, printTable, printText, saveReport, summarize } from './report.js'
import { documentCount, roundCount } from './settings.js'
import { floor, haversack, nedb, pouchdb, rxdb } from './store-engines.js'
import { measureRound } from './turns.js'
import { labelsOf, operationsOn } from './workload.js'

const COUNT = documentCount(100_000)
/** Even, since it costs to go first. */
const ROUNDS = roundCount(8)
const TARGET = { floor: 1.3, pouchdb: 10, concurrent: 5 }
const [FLOOR, OURS, POUCHDB] = ['Hand-written SQL', 'Haversack', 'PouchDB 9']
/** An engine with fewer rounds joins for the last ones. */
const ENGINES = {
  [FLOOR]: { create: floor, rounds: ROUNDS },
  [OURS]: { create: haversack, rounds: ROUNDS },
  [POUCHDB]: { create: pouchdb, rounds: 1 },
  'NeDB 4': { create: nedb, rounds: 3 },
  'RxDB 17': { create: rxdb, rounds: 3 },
}

installPeers()
const operations = operationsOn(COUNT)
const rounds = []
for (let round = 0; round < ROUNDS; round++) {
  const directory = mkdtempSync(join(tmpdir(), 'haversack-bench-'))
  try {
    const engines = {}
    for (const [name, engine] of Object.entries(ENGINES)) {
      if (ROUNDS - round <= engine.rounds) engines[name] = await engine.create(directory)
    }
    rounds.push(await measureRound(engines, operations, round))
    for (const engine of Object.values(engines)) await engine.close()
  } finally {
    rmSync(directory, { recursive: true })
  }
}

const { time, ratio } = summarize(rounds)
const names = Object.keys(ENGINES)
const peers = names.filter((name) => name !== FLOOR && name !== OURS)
const labels = Object.entries(labelsOf(COUNT))
const timesOf = (operation) => Object.fromEntries(names.map((name) => [name, time(operation, name)]))

drawChart(
  'store',
  'Node: milliseconds, shorter is better',
  Object.fromEntries(labels.map(([operation, label]) => [label, timesOf(operation)])),
)
printTable(
  ['Milliseconds', ...names],
  labels.map(([operation, label]) => [
    label,
    ...Object.values(timesOf(operation)).map((value) => (Number.isNaN(value) ? '' : figure(value))),
  ]),
)
printTable(
  ['Operation', "Times the hand-written SQL's time", 'Times faster than PouchDB', 'Peers that beat us'],
  labels.map(([operation, label]) => {
    const lead = ratio(operation, POUCHDB, OURS)
    const cost = ratio(operation, OURS, FLOOR)
    const hasTarget = ['bulk', 'find', 'scan'].includes(operation)
    return [
      label,
      // Concurrent inserts have a target of their own, below.
      operation === 'concurrent' ? cost.toFixed(2) : atMost(cost, TARGET.floor),
      hasTarget ? atLeast(lead, TARGET.pouchdb) : Number.isNaN(lead) ? '' : lead.toFixed(1),
      peers.filter((peer) => ratio(operation, peer, OURS) < 1).join(', '),
    ]
  }),
)
const gain = median(rounds.map(({ insert, concurrent }) => insert[OURS] / concurrent[OURS]))
printText(`Concurrent inserts against awaited ones, times faster: ${atLeast(gain, TARGET.concurrent)}.`)
saveReport('store')
