import { startSync } from 'haversack/sync'
import { expect, test } from 'vitest'
import { newStore } from '../support/stores.js'
import { newServer, tokenFor } from './support.js'

test("sync's tables keep removed text out of backups, and sync goes on after compacting", async () => {
  const site = await newServer()
  const store = await newStore({ key: undefined })
  const items = store.collection('items')
  const options = { url: site.url, token: await tokenFor(), space: 'team', collections: ['items'], live: false }
  const sync = startSync(store, options)
  const words = ['removed', 'evicted', 'edited', 'merged']
  await items.insertMany(words.map((_id) => ({ _id, text: `${_id}-text` })))
  await sync.now()
  await items.remove('removed')
  await items.remove('evicted', { track: false })
  await items.put({ _id: 'edited' })
  await sync.now()
  const backup = await (await store.backup()).text()
  expect(words.filter((word) => backup.includes(`${word}-text`))).toEqual(['merged'])

  await items.update('merged', { $set: { here: 1 } })
  await store.compact()
  await site.items().put({ _id: 'merged', text: 'there' })
  await site.items().put({ _id: 'evicted', text: 'back' })
  await sync.now()
  expect(await items.find()).toEqual([
    { _id: 'edited' },
    { _id: 'evicted', text: 'back' },
    { _id: 'merged', text: 'there', here: 1 },
  ])
  expect(await sync.conflicts()).toEqual([])
  await sync.stop()
})
