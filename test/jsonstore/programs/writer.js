// Commits one document, leaves a transaction open, and waits to be killed.
import { JSONStore } from 'haversack/jsonstore'

JSONStore.configure({ directory: process.argv[2] })
const { people } = await JSONStore.init({ people: { searchFields: { name: 'string' } } })
await people.add({ name: 'committed' })
await JSONStore.startTransaction()
await people.add({ name: 'lost' })
people
  .count()
  .done(() => JSON.parse('{'))
  .done((count) => console.log(`counted ${count}`))
process.on('uncaughtException', (error) => console.log(`uncaught ${error.name}`))
process.stdin.resume()
