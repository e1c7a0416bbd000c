// One first sync, in a process of its own so that its memory can be told. See sync.js.
import { createHash } from 'node:crypto'
import { createRequire } from 'node:module'
import { join } from 'node:path'

const [engine, directory, url, token] = process.argv.slice(2)

const ENGINES = {
  async haversack() {
    const [{ openStore }, { startSync }] = [await import('haversack'), await import('haversack/sync')]
    const store = await openStore({ name: 'bench', directory, key: crypto.getRandomValues(new Uint8Array(32)) })
    return {
      sync: () => startSync(store, { url, token, space: 'bench', collections: ['docs'], live: false }).now(),
      all: () => store.collection('docs').find(),
    }
  },
  async pouchdb() {
    const PouchDB = createRequire(new URL('peers/', import.meta.url))('pouchdb')
    const database = new PouchDB(join(directory, 'pouch'))
    return {
      // Its default of 100 is slower.
      sync: () => database.replicate.from(`${url}/bench`, { batch_size: 1000 }),
      all: async () => (await database.allDocs({ include_docs: true })).rows.map(({ doc }) => doc),
    }
  },
}

const { sync, all } = await ENGINES[engine]()
const began = performance.now()
await sync()
const result = { seconds: (performance.now() - began) / 1000, megabytes: process.resourceUsage().maxRSS / 1024 }
const hash = createHash('sha256')
for (const { _id, _rev, ...body } of await all()) hash.update(JSON.stringify([_id, body]))
console.log(JSON.stringify({ ...result, hash: hash.digest('hex') }))
process.exit()
