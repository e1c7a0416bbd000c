// The CPU time of each operator and declaration at one size and at ten times that. ONLY=text picks cases by name.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { openStore } from 'haversack'
import { COLLECTIONS, DECLARATIONS, FILTERS, READS, UPDATES } from './operators-cases.js'
import { atMost, figure, median, printTable, saveReport } from './report.js'
import { documentCount, roundCount, writing } from './settings.js'

const SIZE = 2 * Math.ceil(documentCount(1000) / 2)
const ROUNDS = roundCount(5)
/** Linear growth gives 10, and quadratic growth 100. */
const MAX_RATIO = 30
const only = (!writing && process.env.ONLY) || ''

const directory = mkdtempSync(join(tmpdir(), 'haversack-bench-'))
process.on('exit', () => rmSync(directory, { recursive: true, force: true }))
let stores = 0

async function cpuTime({ declaration = {}, document, documents = document ? [{ _id: 'a', ...document }] : [], run }) {
  const store = await openStore({ name: `s${stores++}`, directory, collections: { items: declaration } })
  const items = store.collection('items')
  await items.insertMany(documents)
  const start = process.cpuUsage()
  await run(items)
  const { user, system } = process.cpuUsage(start)
  await store.close()
  return (user + system) / 1000
}

const filterCase = (make, declaration) => (n) => {
  const [v, condition] = make(n)
  return {
    declaration,
    document: { v },
    run: (items) => Promise.all([items.find({ v: condition }), items.count({ v: condition })]),
  }
}

const declarationCase =
  ([declaration, make]) =>
  (n) => {
    const [a, b, next] = [0, n, 2 * n].map((from) => make(n, from))
    const run = async (items) => {
      await items.insertMany([
        { _id: 'a', ...a },
        { _id: 'b', ...b },
      ])
      await items.put({ _id: 'a', ...next })
      await items.remove('a')
    }
    return { declaration, run }
  }

const collectionCase =
  ([declaration, make]) =>
  (n) => {
    const documents = Array.from({ length: n }, (_, index) => make(index))
    return { declaration, run: (items) => items.insertMany(documents).then(() => items.removeMany({})) }
  }

const named = (cases, toCase, suffix = '') => Object.entries(cases).map(([name, one]) => [name + suffix, toCase(one)])

const GROUPS = {
  Updates: Object.entries(UPDATES),
  Reads: [
    ...named(FILTERS, (make) => filterCase(make, {})),
    ...named(FILTERS, (make) => filterCase(make, { indexes: ['v'] }), ', indexed'),
    ...Object.entries(READS),
  ],
  Declarations: [...named(DECLARATIONS, declarationCase), ...named(COLLECTIONS, collectionCase, ', many documents')],
}

for (const [title, cases] of Object.entries(GROUPS)) {
  const rows = []
  for (const [name, make] of cases.filter(([name]) => name.includes(only))) {
    await cpuTime(make(SIZE))
    const [small, large] = [[], []]
    for (let round = 0; round < ROUNDS; round++) {
      small.push(await cpuTime(make(SIZE)))
      large.push(await cpuTime(make(10 * SIZE)))
    }
    rows.push([name, figure(median(small)), figure(median(large)), atMost(median(large) / median(small), MAX_RATIO, 1)])
  }
  printTable([`${title}, CPU ms`, figure(SIZE), figure(10 * SIZE), 'Ratio'], rows)
}
saveReport('operators')
