// Puts a marker through every kind of storage, sorts more than SQLite would hold in memory by default, then waits.
import { join } from 'node:path'
import { openStore } from 'haversack'
import { args, directory, say } from './common.js'

const [marker, password] = args
const collections = { [marker]: { indexes: [marker, 'tags'], search: ['text'] } }
const store = await openStore({ name: 'test', directory, password, collections })
const items = store.collection(marker)
const document = (n) => ({ _id: marker + n, [marker]: marker, tags: [marker], text: `${marker} `.repeat(20), n: -n })
await items.insertMany(Array.from({ length: 2000 }, (_, n) => document(n)))
await items.acknowledge(await items.pending({ limit: 1000 }))
await items.removeMany({ n: { $gt: -100 } })
await store.backup(join(directory, 'backup'))

const bulky = store.collection('bulky')
await bulky.insertMany(
  Array.from({ length: 110 }, (_, n) => ({ n: (n * 7) % 110, text: marker.repeat(1e6 / marker.length) })),
)
await bulky.find({}, { sort: { n: 1 }, fields: [] })
await items.updateMany({}, { $set: { last: marker } })
say('ready')
process.stdin.resume()
