// Adds a visit to an encrypted store and to a server's data, in the folder that it is given. Prints what they then hold.
import { openStore } from 'haversack'
import { createServer } from 'haversack/server'

const directory = process.argv[2]
const store = await openStore({
  name: 'app',
  directory,
  password: 'example',
  collections: { visits: { indexes: ['rank'], search: ['text'] } },
})
const visits = store.collection('visits')
await visits.insert({ rank: 1, text: 'a visit' })

const server = await createServer({ data: `${directory}/server` })
await server.collection('team', 'visits').put({ _id: crypto.randomUUID() })
let onServer = 0
for await (const _ of server.collection('team', 'visits').iterate()) onServer++

console.log([await visits.count({ rank: 1 }), (await visits.search('visit')).length, onServer].join())
await Promise.all([store.close(), server.close()])
