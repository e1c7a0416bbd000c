// The engines of browser.js, in the page. Each function loads an engine's code, and gives a function that opens its
// database, or with `isNew` makes it. workload.js says what an engine is.
import { INDEXES } from './workload.js'

const KEY = new Uint8Array(32).fill(7)
const PEERS = './peers/node_modules'

const allAtOnce = (insert) => (documents) => Promise.all(documents.map((document) => insert(document)))

async function floor() {
  return async (isNew) => {
    const worker = new Worker('/floor.js', { type: 'module' })
    let waiting
    worker.onmessage = ({ data }) => waiting.resolve(data)
    worker.onerror = ({ message }) => waiting.reject(new Error(`The floor's worker failed: ${message}`))
    const call = (name, input) =>
      new Promise((resolve, reject) => {
        waiting = { resolve, reject }
        worker.postMessage([name, input])
      })
    const insertAll = (documents) =>
      call(
        'insert',
        documents.map((document) => [document._id, JSON.stringify(document)]),
      )
    const select = (name) => async (value) => {
      const lines = await call(name, value)
      return lines ? lines.split('\n').map((line) => JSON.parse(line)) : []
    }
    await call('open', [KEY, await WebAssembly.compileStreaming(fetch('/dist/sqlite.wasm'))])
    if (isNew) await call('create')
    return {
      bulk: insertAll,
      insert: (document) => insertAll([document]),
      concurrent: insertAll,
      get: (id) => call('get', id).then(JSON.parse),
      find: select('find'),
      scan: select('scan'),
      close: () => call('close').then(() => worker.terminate()),
    }
  }
}

const haversackWith = (name, secret) => async () => {
  const { openStore } = await import('../dist/web.js')
  return async () => {
    const store = await openStore({ name, ...secret, collections: { docs: { indexes: INDEXES } } })
    const docs = store.collection('docs')
    return {
      bulk: (documents) => docs.insertMany(documents),
      insert: (document) => docs.insert(document),
      concurrent: allAtOnce((document) => docs.insert(document)),
      get: (id) => docs.get(id),
      find: (owner) => docs.find({ owner }),
      scan: (score) => docs.find({ score }),
      close: () => store.close(),
    }
  }
}

async function dexie() {
  const { default: Dexie } = await import(`${PEERS}/dexie/dist/modern/dexie.min.mjs`)
  return async () => {
    const database = new Dexie('dexie', { chromeTransactionDurability: 'strict' })
    database.version(1).stores({ docs: ['_id', ...INDEXES].join() })
    const { docs } = await database.open()
    return {
      bulk: (documents) => docs.bulkAdd(documents),
      insert: (document) => docs.add(document),
      concurrent: allAtOnce((document) => docs.add(document)),
      get: (id) => docs.get(id),
      find: (owner) => docs.where('owner').equals(owner).toArray(),
      // Quicker than Dexie's own `filter`, which walks a cursor.
      scan: async (score) => (await docs.toArray()).filter((document) => document.score === score),
      close: () => database.close(),
    }
  }
}

async function pouchdb() {
  // Each of the two adds itself to the page.
  for (const file of ['pouchdb', 'pouchdb.find']) await import(`${PEERS}/pouchdb/dist/${file}.min.js`)
  return async (isNew) => {
    const database = new globalThis.PouchDB('pouch')
    const select = async (selector) => (await database.find({ selector, limit: 1e6 })).docs
    // PouchDB indexes when it is next queried. That work belongs to the write, as it does for the others.
    const catchUp = () => Promise.all(INDEXES.map((field) => select({ [field]: null })))
    if (isNew) for (const field of INDEXES) await database.createIndex({ index: { fields: [field] } })
    return {
      bulk: (documents) => database.bulkDocs(documents).then(catchUp),
      insert: (document) => database.put(document),
      concurrent: allAtOnce((document) => database.put(document)),
      get: (id) => database.get(id),
      find: (owner) => select({ owner }),
      scan: (score) => select({ score }),
      settle: catchUp,
      close: () => database.close(),
    }
  }
}

export const ENGINES = {
  floor,
  haversack: haversackWith('key', { key: KEY }),
  password: haversackWith('password', { password: 'correct horse battery staple' }),
  dexie,
  pouchdb,
}
