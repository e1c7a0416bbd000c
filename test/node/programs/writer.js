// Moves money between two accounts for ever, and prints the id of each write once it has resolved.
import { openStore } from 'haversack'
import { args, directory, key, say } from './common.js'

const collections = { entries: { indexes: ['tags'], search: ['text'] } }
const store = await openStore({ name: 'test', directory, key, collections })
const entry = (_id, kind) => ({ _id, kind, tags: [kind, _id], text: `entry ${_id} `.repeat(300) })

for (let step = 0; ; step++) {
  const id = `${args[0]}-${step}`
  await store.transaction(async (tx) => {
    await tx.collection('accounts').update('from', { $inc: { balance: -1 } })
    await tx.collection('entries').insert(entry(id, 'transfer'))
    await tx.collection('accounts').update('to', { $inc: { balance: 1 } })
  })
  say(id)
  const notes = ['a', 'b', 'c'].map((letter) => store.collection('entries').insert(entry(id + letter, 'note')))
  await Promise.all(notes.map((note) => note.then(({ _id }) => say(_id))))
}
