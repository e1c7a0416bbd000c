// What a write costs when 200 live queries are open and it changes the result of one.
import { ok } from 'node:assert'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { openStore } from 'haversack'
import { accounts } from './data.js'
import { atMost, figure, printTable, saveReport, summarize } from './report.js'
import { documentCount, roundCount } from './settings.js'
import { INDEXES } from './workload.js'

const COUNT = documentCount(20_000)
const ROUNDS = roundCount(7)
const [QUERIES, WRITES, TURN, TARGET] = [200, 200, 20, 2]

const directory = mkdtempSync(join(tmpdir(), 'haversack-bench-'))
const documents = accounts(COUNT)
const owners = [...new Set(documents.map(({ owner }) => owner))].slice(0, QUERIES)
const watched = owners.map((owner) => documents.find((document) => document.owner === owner))

async function newStore(name) {
  const key = crypto.getRandomValues(new Uint8Array(32))
  const store = await openStore({ name, directory, key, collections: { docs: { indexes: INDEXES } } })
  await store.collection('docs').insertMany(documents)
  return store
}

const stores = [await newStore('none'), await newStore('live')]
const [plain, live] = stores.map((store) => store.collection('docs'))
let deliver
const nextResult = () =>
  new Promise((resolve) => {
    deliver = resolve
  })
for (const owner of owners) {
  const first = nextResult()
  live.watch({ owner }, { sort: { total: -1 } }).subscribe((docs) => deliver(docs))
  await first
}

/** A write is over once its live query has delivered, so that no two writes share a run of it. */
const WRITERS = {
  none: (document) => plain.put(document),
  async live(document) {
    const [shown] = await Promise.all([nextResult(), live.put(document)])
    ok(shown.some(({ _id, total }) => _id === document._id && total === document.total))
  },
}

let total = 1e6
const rounds = []
while (rounds.length < ROUNDS) {
  const round = { busy: { none: 0, live: 0 }, elapsed: { none: 0, live: 0 } }
  for (let first = 0; first < WRITES; first += TURN) {
    const edits = Array.from({ length: TURN }, (_, n) => ({ ...watched[(first + n) % watched.length], total: ++total }))
    for (const side of (first / TURN) % 2 ? ['live', 'none'] : ['none', 'live']) {
      for (const document of edits) {
        // The longer the pause before a write, the slower it is. The live side has had one already, until delivery.
        if (side === 'none') await sleep(1)
        await sleep(1)
        const before = performance.eventLoopUtilization()
        await WRITERS[side](document)
        const { active, idle } = performance.eventLoopUtilization(before)
        round.busy[side] += active / WRITES
        round.elapsed[side] += (active + idle) / WRITES
      }
    }
  }
  rounds.push(round)
}
for (const store of stores) await store.close()
rmSync(directory, { recursive: true })

const { time, ratio } = summarize(rounds)
const times = (kind) => ['none', 'live'].map((side) => figure(time(kind, side)))
printTable(
  ['One `put`, ms', 'No live query', `${QUERIES} live queries`, 'Ratio'],
  [
    ['The thread is busy', ...times('busy'), atMost(ratio('busy', 'live', 'none'), TARGET)],
    ['Until it is done and delivered', ...times('elapsed'), ratio('elapsed', 'live', 'none').toFixed(2)],
  ],
)
saveReport('live')
