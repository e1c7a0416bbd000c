// What the store's benchmarks do, in Node and in a page alike. An engine is an object with a function for each
// operation that it takes part in, and `close`. One that puts off indexing has `settle`, which catches up off the clock.
import { accounts, randomSource } from './data.js'

export const INDEXES = ['owner', 'total']

/** The floor: one table and two expression indexes. No checks, no change log, no arrays, no tie-break. */
export const FLOOR_SQL = {
  create: `CREATE TABLE docs(id TEXT PRIMARY KEY, doc TEXT NOT NULL);
    CREATE INDEX by_owner ON docs(json_extract(doc,'$.owner'));
    CREATE INDEX by_total ON docs(json_extract(doc,'$.total'))`,
  insert: 'INSERT INTO docs VALUES (?,?)',
  get: 'SELECT doc FROM docs WHERE id=?',
  find: "SELECT doc FROM docs WHERE json_extract(doc,'$.owner')=?",
  scan: "SELECT doc FROM docs WHERE json_extract(doc,'$.score')=?",
  top: "SELECT doc FROM docs WHERE json_extract(doc,'$.total')<? ORDER BY json_extract(doc,'$.total') DESC LIMIT 50",
}

export const labelsOf = (count) => ({
  bulk: `Bulk insert of ${count.toLocaleString('en-US')}`,
  insert: '1,000 single inserts',
  concurrent: '1,000 concurrent inserts',
  get: '10,000 gets',
  find: '1,000 indexed finds',
  scan: '3 scans',
  top: '1,000 sorts with limit 50',
  open: 'Open and one find',
})

/** A document as its writer gave it: without an engine's own members, such as `_rev`, and in one order of members. */
function written(document) {
  const { _id = document.id, name, owner, total, score, address, tags, notes } = document
  return { _id, name, owner, total, score, address, tags, notes }
}

const inIdOrder = (found) => found.map(written).sort((a, b) => (a._id < b._id ? -1 : 1))
/** What was written shows in the reads that follow, which draw from all of it. */
const unchecked = () => null
const settle = (engine) => engine.settle?.()

/** Earlier operations never yield, and what they left for the event loop would fall on the first engine that does. */
async function closeAndRest(engine) {
  await engine.close()
  await new Promise((resolve) => setTimeout(resolve, 100))
}

/** The operations on `count` documents, for `measureRound`. */
export function operationsOn(count) {
  const [bulk, single, concurrent] = [
    accounts(count),
    accounts(1000, count, count),
    accounts(1000, count + 1000, count),
  ]
  const all = [...bulk, ...single, ...concurrent]
  const random = randomSource(7)
  const times = (length, make) => Array.from({ length }, make)
  const anOwner = () => `owner-${random(count / 10)}`
  return [
    { name: 'bulk', inputs: [bulk], compared: unchecked },
    { name: 'insert', inputs: single, compared: unchecked },
    { name: 'concurrent', inputs: [concurrent], compared: unchecked },
    { name: 'get', inputs: times(10_000, () => all[random(all.length)]._id), compared: written, before: settle },
    { name: 'find', inputs: times(1000, anOwner), compared: inIdOrder },
    { name: 'scan', inputs: times(3, () => random(1000)), compared: inIdOrder },
    // Engines break ties differently.
    { name: 'top', inputs: times(1000, () => random(1e6)), compared: (found) => found.map(({ total }) => total) },
    { name: 'open', inputs: [anOwner()], compared: inIdOrder, before: closeAndRest },
  ]
}

/** `openStore` is the platform's, and `options` say where the store is. It is encrypted with a raw key. */
export async function haversackEngine(openStore, options) {
  const key = crypto.getRandomValues(new Uint8Array(32))
  let store
  let docs
  const connect = async () => {
    store = await openStore({ name: 'bench', key, collections: { docs: { indexes: INDEXES } }, ...options })
    docs = store.collection('docs')
  }
  await connect()
  return {
    bulk: (documents) => docs.insertMany(documents),
    insert: (document) => docs.insert(document),
    concurrent: (documents) => Promise.all(documents.map((document) => docs.insert(document))),
    get: (id) => docs.get(id),
    find: (owner) => docs.find({ owner }),
    scan: (score) => docs.find({ score }),
    top: (total) => docs.find({ total: { $lt: total } }, { sort: { total: -1 }, limit: 50 }),
    open: (owner) => connect().then(() => docs.find({ owner })),
    close: () => store.close(),
  }
}
