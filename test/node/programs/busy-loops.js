// Counts the turns that the event loop gets during each kind of loop, on a clock that moves 1 ms with each step.
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'
import { directory, say } from './common.js'

const STEPS = 100
let time = 0
performance.now = () => time

const { openStore } = await import('haversack')
const { JSONStore } = await import('haversack/jsonstore')
const { LocalDBManager } = await import('haversack/localdb')

const store = await openStore({ name: 'test', directory, collections: { notes: { search: ['text'] } } })
const items = store.collection('items')
await items.insertMany(Array.from({ length: 50 * STEPS }, (_, n) => ({ _id: `i${n}`, n })))
JSONStore.configure({ directory })
const { people } = await JSONStore.init({ people: { searchFields: { n: 'integer' } } })
const localDb = LocalDBManager.getInstance({ path: join(directory, 'local') })
await localDb.addItem('Account', { localId: 'a', entity: {} })

const repeat = async (call) => {
  for (let step = 0; step < STEPS; step++, time++) await call(step)
}
const insert = () => store.collection('other').insert({})

async function iterate(options, millisecondsEach) {
  for await (const _ of items.iterate({}, options)) time += millisecondsEach
}

const LOOPS = {
  get: () => repeat(() => items.get('i1')),
  find: () => repeat(() => items.find({ _id: 'i1' })),
  insert: () => repeat(insert),
  insertNothing: () => repeat(() => items.insertMany([])),
  findNothing: () => repeat(() => items.find({}, { limit: 0 })),
  searchNothing: () => repeat(() => store.collection('notes').search('')),
  transactions: () => repeat(() => store.transaction((tx) => tx.collection('items').get('i1'))),
  inTransaction: () => store.transaction((tx) => repeat(() => tx.collection('items').update('i1', { $inc: { n: 1 } }))),
  iterate: () => iterate({}, 1 / 50),
  iterateSlowly: () => iterate({ limit: STEPS }, 1),
  updateMany: () =>
    items.updateMany({}, (document) => {
      document.n++
      time += 1 / 50
    }),
  jsonStoreAdd: () => repeat((n) => people.add({ n })),
  jsonStoreFind: () => repeat((n) => people.find({ n })),
  localDb: () => repeat(() => localDb.getItem('Account', 'a')),
}

const turns = {}
for (const [name, loop] of Object.entries(LOOPS)) {
  turns[name] = 0
  let immediate = setImmediate(function count() {
    turns[name]++
    immediate = setImmediate(count)
  })
  await loop()
  clearImmediate(immediate)
}

/** Loops until something has happened 4 times. Starved, it gives up. */
async function until(name, call) {
  turns[name] = 0
  for (let step = 0; step < 100 * STEPS && turns[name] < 4; step++, time++) await call()
}

const unsubscribe = store
  .collection('other')
  .watch({}, { sort: { _id: -1 }, limit: 1 })
  .subscribe(() => turns.liveQuery++)
await until('liveQuery', insert)
unsubscribe()

const server = createServer((peer) => peer.pipe(peer)).listen(0, '127.0.0.1')
await once(server, 'listening')
const socket = connect(server.address().port, '127.0.0.1').on('data', () => ++turns.socket < 4 && socket.write('.'))
socket.write('.')
await until('socket', () => items.get('i1'))

say(JSON.stringify(turns))
process.exit()
