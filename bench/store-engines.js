// The engines of store.js. Each function makes a new database in a folder; workload.js says what an engine is.
import { randomBytes } from 'node:crypto'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import Database from 'better-sqlite3-multiple-ciphers'
import { openStore } from 'haversack'
import { FLOOR_SQL, haversackEngine, INDEXES } from './workload.js'

const requirePeer = createRequire(new URL('peers/', import.meta.url))

/** Those of the store's Node driver. A test holds the two together. */
export const FLOOR_SETTINGS = {
  locking_mode: 'exclusive',
  temp_store: 'memory',
  journal_mode: 'wal',
  synchronous: 'full',
  fullfsync: 'on',
  cache_size: -98_304,
  wal_autocheckpoint: 4000,
  journal_size_limit: 20_971_520,
}

const allAtOnce = (insert) => (documents) => Promise.all(documents.map((document) => insert(document)))

export function floor(directory) {
  const settings = {
    cipher: "'sqlcipher'",
    legacy: 4,
    key: `"x'${randomBytes(32).toString('hex')}'"`,
    ...FLOOR_SETTINGS,
  }
  const connect = () => {
    const opened = new Database(join(directory, 'floor.db'))
    for (const [name, value] of Object.entries(settings)) opened.pragma(`${name}=${value}`)
    return opened
  }
  let database = connect().exec(FLOOR_SQL.create)
  const add = database.prepare(FLOOR_SQL.insert)
  const insert = (document) => add.run(document._id, JSON.stringify(document))
  const insertAll = database.transaction((documents) => documents.forEach(insert))
  const select = (sql) => {
    const statement = database.prepare(sql).pluck()
    return (value) => statement.all(value).map((text) => JSON.parse(text))
  }
  const byId = database.prepare(FLOOR_SQL.get).pluck()
  return {
    bulk: insertAll,
    insert,
    concurrent: insertAll,
    get: (id) => JSON.parse(byId.get(id)),
    find: select(FLOOR_SQL.find),
    scan: select(FLOOR_SQL.scan),
    top: select(FLOOR_SQL.top),
    open(owner) {
      database = connect()
      return select(FLOOR_SQL.find)(owner)
    },
    close: () => database.close(),
  }
}

export const haversack = (directory) => haversackEngine(openStore, { directory })

export async function pouchdb(directory) {
  const PouchDB = requirePeer('pouchdb').plugin(requirePeer('pouchdb-find'))
  // Its default of 50 is slower, and so is one batch of everything.
  const batch = 1000
  const connect = () => new PouchDB(join(directory, 'pouch'), { view_update_changes_batch_size: batch })
  let database = connect()
  const select = async (selector, options) => (await database.find({ selector, limit: 1e6, ...options })).docs
  // PouchDB indexes when it is next queried. That work belongs to the write, as it does for the others.
  const catchUp = () => Promise.all(INDEXES.map((field) => select({ [field]: null })))
  for (const field of INDEXES) await database.createIndex({ index: { fields: [field] } })
  return {
    async bulk(documents) {
      for (let first = 0; first < documents.length; first += batch)
        await database.bulkDocs(documents.slice(first, first + batch))
      await catchUp()
    },
    insert: (document) => database.put(document),
    concurrent: allAtOnce((document) => database.put(document)),
    get: (id) => database.get(id),
    find: (owner) => select({ owner }),
    scan: (score) => select({ score }),
    open(owner) {
      database = connect()
      return select({ owner })
    },
    settle: catchUp,
    close: () => database.close(),
  }
}

export async function nedb(directory) {
  const Datastore = requirePeer('@seald-io/nedb')
  let database
  const connect = () => {
    database = new Datastore({ filename: join(directory, 'nedb') })
    return database.loadDatabaseAsync()
  }
  await connect()
  for (const fieldName of INDEXES) await database.ensureIndexAsync({ fieldName })
  return {
    bulk: (documents) => database.insertAsync(documents),
    insert: (document) => database.insertAsync(document),
    concurrent: allAtOnce((document) => database.insertAsync(document)),
    get: (_id) => database.findOneAsync({ _id }),
    find: (owner) => database.findAsync({ owner }),
    scan: (score) => database.findAsync({ score }),
    open: (owner) => connect().then(() => database.findAsync({ owner })),
    close() {
      database = undefined
    },
  }
}

const RXDB_SCHEMA = {
  version: 0,
  type: 'object',
  primaryKey: 'id',
  properties: {
    id: { type: 'string', maxLength: 36 },
    owner: { type: 'string', maxLength: 16 },
    total: { type: 'integer', minimum: 0, maximum: 1e6, multipleOf: 1 },
    score: { type: 'integer' },
  },
  required: ['id', ...INDEXES],
  indexes: INDEXES,
}

/** It keeps nothing, so it has no `open`. */
export async function rxdb() {
  const storage = requirePeer('rxdb/plugins/storage-memory').getRxStorageMemory()
  const database = await requirePeer('rxdb').createRxDatabase({ name: 'bench', storage, multiInstance: false })
  const { docs } = await database.addCollections({ docs: { schema: RXDB_SCHEMA } })
  // RxDB keeps names that start with an underscore for itself.
  const renamed = ({ _id, ...rest }) => ({ id: _id, ...rest })
  const select = async (selector) => (await docs.find({ selector }).exec()).map((found) => found.toJSON())
  // The memory storage puts off its indexing until it is next read.
  const catchUp = () => docs.count({ selector: { owner: crypto.randomUUID().slice(0, 8) } }).exec()
  return {
    bulk: (documents) => docs.bulkInsert(documents.map(renamed)).then(catchUp),
    insert: (document) => docs.insert(renamed(document)),
    concurrent: allAtOnce((document) => docs.insert(renamed(document))),
    get: async (id) => (await docs.findOne(id).exec()).toJSON(),
    find: (owner) => select({ owner }),
    scan: (score) => select({ score }),
    settle: catchUp,
    close: () => database.remove(),
  }
}
