// The JSONStore face against the store's own API, on the same documents, indexes, encryption and durability.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { openStore } from 'haversack'
import { configure, JSONStore } from 'haversack/jsonstore'
import { accounts, randomSource } from './data.js'
import { atMost, figure, printTable, saveReport, summarize } from './report.js'
import { documentCount, roundCount } from './settings.js'
import { measureRound } from './turns.js'

const COUNT = documentCount(100_000)
const ROUNDS = roundCount(3)
const SLICES = 10
const TARGET = 1.5
const password = 'benchmark'

async function ownApi(directory) {
  const store = await openStore({
    name: 'own',
    directory,
    password,
    collections: { docs: { indexes: ['owner', 'total'] } },
  })
  const docs = store.collection('docs')
  return {
    bulk: async (documents) => (await docs.insertMany(documents)).length,
    add: (document) => docs.insert(document).then(() => 1),
    find: async (owner) => (await docs.find({ owner })).map(({ name }) => name),
    close: () => store.close(),
  }
}

async function face(directory) {
  configure({ directory })
  const { docs } = await JSONStore.init({ docs: { searchFields: { owner: 'string', total: 'integer' } } }, { password })
  return {
    bulk: (documents) => docs.add(documents),
    add: (document) => docs.add(document),
    find: async (owner) => (await docs.find({ owner }, { exact: true })).map(({ json }) => json.name),
    close: () => JSONStore.closeAll(),
  }
}

const withoutIds = (documents) => documents.map(({ _id, ...rest }) => rest)
const batches = Array.from({ length: SLICES }, (_, index) => accounts(COUNT / SLICES, (index * COUNT) / SLICES, COUNT))
const random = randomSource(7)
const OPERATIONS = [
  {
    name: 'bulk',
    label: `${SLICES} adds of ${(COUNT / SLICES).toLocaleString('en')}`,
    inputs: batches.map(withoutIds),
  },
  { name: 'add', label: '1,000 single adds', inputs: withoutIds(accounts(1000, COUNT, COUNT)) },
  {
    name: 'find',
    label: '5,000 exact finds',
    inputs: Array.from({ length: 5000 }, () => `owner-${random(COUNT / 10)}`),
  },
]

const rounds = []
for (let round = 0; round < ROUNDS; round++) {
  const directory = mkdtempSync(join(tmpdir(), 'haversack-bench-'))
  const engines = { own: await ownApi(directory), face: await face(directory) }
  rounds.push(await measureRound(engines, OPERATIONS, round))
  for (const engine of Object.values(engines)) await engine.close()
  rmSync(directory, { recursive: true })
}

const { time, ratio } = summarize(rounds)
printTable(
  ['Milliseconds', "The store's API", 'JSONStore', 'Ratio'],
  OPERATIONS.map(({ name, label }) => [
    label,
    figure(time(name, 'own')),
    figure(time(name, 'face')),
    atMost(ratio(name, 'face', 'own'), TARGET),
  ]),
)
saveReport('jsonstore')
