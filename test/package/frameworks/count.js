// Copied into each app beside this file. It runs in pages and on servers.
import { openStore } from 'haversack'

/** Writes a visit to an encrypted store, and gives how many it reads back, or else the error. */
export async function countVisit() {
  try {
    const store = await openStore({ name: 'app', directory: 'data', password: 'example' })
    await store.collection('visits').insert({})
    const visits = await store.collection('visits').find()
    await store.close()
    return `visits: ${visits.length}`
  } catch (error) {
    return `failed: ${error.message}`
  }
}

export async function showVisit() {
  document.body.dataset.result = await countVisit()
}
