// The JSONStore face against the store's own API, on the same documents, indexes, encryption and durability.
import { deepStrictEqual } from 'node:assert'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { openStore } from 'haversack'
import { configure, JSONStore } from 'haversack/jsonstore'
import { accounts, randomSource } from './data.js'
import { median, printTable, verdict } from './report.js'

const COUNT = Number(process.env.COUNT ?? 100_000)
const ROUNDS = Number(process.env.ROUNDS ?? 5)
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

/** The two take turns, a slice at a time. */
async function compare(sides, { name, inputs }) {
  const elapsed = [0, 0]
  for (let slice = 0; slice < SLICES; slice++) {
    const part = inputs.slice((slice * inputs.length) / SLICES, ((slice + 1) * inputs.length) / SLICES)
    const results = [[], []]
    for (const side of slice % 2 ? [1, 0] : [0, 1]) {
      const began = performance.now()
      for (const input of part) results[side].push(await sides[side][name](input))
      elapsed[side] += performance.now() - began
    }
    deepStrictEqual(results[1], results[0])
  }
  return elapsed
}

const rounds = []
while (rounds.length < ROUNDS) {
  const directory = mkdtempSync(join(tmpdir(), 'haversack-bench-'))
  const sides = [await ownApi(directory), await face(directory)]
  const times = []
  for (const operation of OPERATIONS) times.push(await compare(sides, operation))
  rounds.push(times)
  await Promise.all(sides.map((side) => side.close()))
  rmSync(directory, { recursive: true })
}

const rows = OPERATIONS.map(({ label }, index) => {
  const middle = (pick) => median(rounds.map((times) => pick(times[index])))
  const ratio = middle(([own, faced]) => faced / own)
  const times = [0, 1].map((side) => middle((pair) => pair[side]).toFixed(0))
  return [label, ...times, ratio.toFixed(2), verdict(ratio <= TARGET)]
})
printTable(['Operation', "The store's API, ms", 'JSONStore, ms', 'Ratio', `At most ${TARGET}`], rows)
