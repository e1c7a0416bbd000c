// Runs under a limit on file size, and prints what happens when writes meet it.
import { openStore } from 'haversack'
import { directory, key, say } from './common.js'

// Without a handler the limit ends the process instead of failing the write.
process.on('SIGXFSZ', () => {})
const store = await openStore({ name: 'test', directory, key })
const items = store.collection('items')
const outcome = (call) =>
  call.then(
    () => 'ok',
    (error) => error.code,
  )
const huge = { text: 'x'.repeat(3_000_000) }

await items.insert({ _id: 'before' })
const report = {
  alone: await outcome(items.insert(huge)),
  together: await Promise.all(
    [{ _id: 'left' }, huge, { _id: 'right' }].map((document) => outcome(items.insert(document))),
  ),
  transaction: await outcome(
    store.transaction(async (tx) => {
      await tx.collection('items').insert({ _id: 'torn' })
      await outcome(tx.collection('items').insert(huge))
    }),
  ),
  // Larger than the cache, so that it fails in mid-transaction rather than at the commit.
  spilled: await outcome(
    store.transaction(async (tx) => {
      await outcome(tx.collection('items').insertMany(Array(40).fill(huge)))
      await outcome(tx.collection('items').insert({ _id: 'torn' }))
    }),
  ),
  after: await outcome(items.insert({ _id: 'after' })),
  count: await items.count(),
}
say(JSON.stringify(report))
