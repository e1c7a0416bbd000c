// Its values are exported, so that the compiler must be able to write down their types.
import { HaversackError, openStore } from 'haversack'
import { JSONStore } from 'haversack/jsonstore'
import { LocalDBManager } from 'haversack/localdb'
import { startSync } from 'haversack/sync'
import { releaseSource } from 'haversack/updates'

interface Note {
  text: string
  rank: number
}

export const store = await openStore({ name: 'ada', collections: { notes: { indexes: ['rank'] } } })
export const notes = store.collection<Note>('notes')
export const found = await notes.find({ rank: { $gt: 1 } })
export const texts = await notes.find({}, { fields: ['text'] })
export const live = notes.watch()
export const sync = startSync(store, { url: '', token: '', space: 'team', collections: ['notes'] })
export const source = releaseSource({ url: '', appId: 'shop', publicKey: '' })
export const people = JSONStore.get('people')
export const db = LocalDBManager.getInstance({ path: 'sales' })
export const codeOf = (error: unknown) => (error instanceof HaversackError ? error.code : undefined)

// @ts-expect-error Were the types lost on the way, this would pass.
await notes.find({ rank: 'high' })
