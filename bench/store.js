// The store against hand-written SQL on the same encrypted binding, with the same settings and durability.
import { randomBytes } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import Database from 'better-sqlite3-multiple-ciphers'
import { openStore } from 'haversack'
import { accounts, randomSource } from './data.js'
import { median, printTable, verdict } from './report.js'
import { takeTurns } from './turns.js'

const COUNT = 100_000
const ROUNDS = Number(process.env.ROUNDS ?? 7)
const TARGET = 1.3
const key = randomBytes(32)

/** One table, two expression indexes and prepared statements: no checks, no change log, no arrays, no tie-break. */
function handWritten(directory) {
  const database = new Database(join(directory, 'floor.db'))
  const settings = ["cipher='sqlcipher'", 'legacy=4', `key="x'${key.toString('hex')}'"`, 'locking_mode=exclusive']
  settings.push('temp_store=memory', 'journal_mode=wal', 'synchronous=full', 'fullfsync=on', 'cache_size=-98304')
  for (const setting of [...settings, 'wal_autocheckpoint=4000', 'journal_size_limit=20971520'])
    database.pragma(setting)
  database.exec(`CREATE TABLE docs(id TEXT PRIMARY KEY, doc TEXT NOT NULL);
    CREATE INDEX by_owner ON docs(json_extract(doc,'$.owner'));
    CREATE INDEX by_total ON docs(json_extract(doc,'$.total'))`)
  const add = database.prepare('INSERT INTO docs VALUES (?,?)')
  const insert = (document) => add.run(document._id, JSON.stringify(document))
  const select = (clauses) => {
    const statement = database.prepare(`SELECT doc FROM docs ${clauses}`).pluck()
    return (value) => statement.all(value).map((text) => JSON.parse(text))
  }
  const byId = database.prepare('SELECT doc FROM docs WHERE id=?').pluck()
  return {
    bulk: database.transaction((documents) => documents.forEach(insert)),
    insert,
    get: (id) => JSON.parse(byId.get(id)),
    find: select("WHERE json_extract(doc,'$.owner')=?"),
    scan: select("WHERE json_extract(doc,'$.score')=?"),
    top: select("WHERE json_extract(doc,'$.total')<? ORDER BY json_extract(doc,'$.total') DESC LIMIT 50"),
    close: () => database.close(),
  }
}

async function haversack(directory) {
  const store = await openStore({
    name: 'bench',
    directory,
    key,
    collections: { docs: { indexes: ['owner', 'total'] } },
  })
  const docs = store.collection('docs')
  return {
    bulk: (documents) => docs.insertMany(documents),
    insert: (document) => docs.insert(document),
    get: (id) => docs.get(id),
    find: (owner) => docs.find({ owner }),
    scan: (score) => docs.find({ score }),
    top: (total) => docs.find({ total: { $lt: total } }, { sort: { total: -1 }, limit: 50 }),
    close: () => store.close(),
  }
}

const documents = accounts(COUNT)
const random = randomSource(7)
const times = (count, make) => Array.from({ length: count }, make)
const OPERATIONS = [
  { name: 'bulk', label: 'Bulk insert of 100,000', inputs: [documents], compared: () => 0 },
  { name: 'insert', label: '1,000 single inserts', inputs: accounts(1000, COUNT, COUNT), compared: () => 0 },
  { name: 'get', label: '10,000 gets', inputs: times(10_000, () => documents[random(COUNT)]._id) },
  { name: 'find', label: '1,000 indexed finds', inputs: times(1000, () => `owner-${random(COUNT / 10)}`) },
  { name: 'scan', label: '5 scans', inputs: times(5, () => random(1000)) },
  {
    name: 'top',
    label: '1,000 sorts with limit 50',
    inputs: times(1000, () => random(1_000_000)),
    compared: (found) => found.map((document) => document.total),
  },
]

const samples = OPERATIONS.map(() => [])
for (let round = 0; round < ROUNDS; round++) {
  const directory = mkdtempSync(join(tmpdir(), 'haversack-bench-'))
  const engines = [handWritten(directory), await haversack(directory)]
  for (const [index, { name, inputs, compared = (found) => found }] of OPERATIONS.entries()) {
    const runs = engines.map((engine) => engine[name])
    samples[index].push(await takeTurns(runs, inputs, round, compared))
  }
  for (const engine of engines) await engine.close()
  rmSync(directory, { recursive: true })
}

printTable(
  ['Operation', 'Hand-written SQL, ms', 'Haversack, ms', 'Ratio', `At most ${TARGET}`],
  OPERATIONS.map(({ label }, index) => {
    const [floor, ours] = [0, 1].map((side) => median(samples[index].map((sample) => sample[side])))
    const ratio = median(samples[index].map(([theirs, mine]) => mine / theirs))
    return [label, floor.toFixed(0), ours.toFixed(0), ratio.toFixed(2), verdict(ratio <= TARGET)]
  }),
)
