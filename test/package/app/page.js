// Counts its visits in each kind of store, and puts the counts into the title.
import { openStore } from 'haversack'
import { JSONStore } from 'haversack/jsonstore'
import { LocalDBManager } from 'haversack/localdb'
import { meteorSource } from 'haversack/meteor'
import { startSync } from 'haversack/sync'
import { createUpdater } from 'haversack/updates'

async function visit() {
  const store = await openStore({ name: 'app', password: 'example' })
  await store.collection('visits').insert({})
  const { visits } = await JSONStore.init({ visits: { searchFields: { page: 'string' } } })
  await visits.add({ page: 'index' })
  const db = LocalDBManager.getInstance({ path: 'sales' })
  await db.addItem('Visit', { entity: {} })
  return {
    store: await store.collection('visits').count(),
    jsonstore: await visits.count(),
    localdb: (await db.findItems('Visit')).length,
    bundled: [startSync, createUpdater, meteorSource].every((exported) => typeof exported === 'function'),
  }
}

document.title = JSON.stringify(await visit().catch(String))
