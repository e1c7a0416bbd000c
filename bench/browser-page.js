// Runs in the page. See browser.js.
import { destroyStore, openStore } from '../dist/web.js'
import { accounts, randomSource } from './data.js'
import Dexie from './peers/node_modules/dexie/dist/modern/dexie.min.mjs'
import { takeTurns } from './turns.js'

const COUNT = 20_000

async function dexie() {
  const database = new Dexie('bench', { chromeTransactionDurability: 'strict' })
  database.version(1).stores({ docs: '_id,owner,total' })
  const { docs } = await database.open()
  return {
    bulk: (documents) => docs.bulkAdd(documents),
    insert: (document) => docs.add(document),
    get: (id) => docs.get(id),
    find: (owner) => docs.where('owner').equals(owner).toArray(),
    destroy: () => database.delete(),
  }
}

async function haversack() {
  const key = crypto.getRandomValues(new Uint8Array(32))
  const store = await openStore({ name: 'bench', key, collections: { docs: { indexes: ['owner', 'total'] } } })
  const docs = store.collection('docs')
  return {
    bulk: (documents) => docs.insertMany(documents),
    insert: (document) => docs.insert(document),
    get: (id) => docs.get(id),
    find: (owner) => docs.find({ owner }),
    destroy: () => store.close().then(() => destroyStore({ name: 'bench' })),
  }
}

const documents = accounts(COUNT)
const random = randomSource(7)
const OPERATIONS = {
  bulk: [documents],
  insert: accounts(1000, COUNT, COUNT),
  concurrent: [accounts(1000, COUNT + 1000, COUNT)],
  get: Array.from({ length: 10_000 }, () => documents[random(COUNT)]._id),
  find: Array.from({ length: 1000 }, () => `owner-${random(COUNT / 10)}`),
}

/** Gives the milliseconds of Dexie and of Haversack for each operation, on new databases. */
export async function measureRound(round) {
  const engines = [await dexie(), await haversack()]
  for (const engine of engines) engine.concurrent = (batch) => Promise.all(batch.map(engine.insert))
  const times = {}
  for (const [name, inputs] of Object.entries(OPERATIONS)) {
    const runs = engines.map((engine) => engine[name])
    times[name] = await takeTurns(runs, inputs, round, name === 'get' || name === 'find' ? (found) => found : () => 0)
  }
  for (const engine of engines) await engine.destroy()
  return times
}
