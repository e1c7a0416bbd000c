import assert from 'node:assert/strict'
import { cpSync } from 'node:fs'
import { openStore } from 'haversack'
import { assertHas, closing, KEY } from './common.js'

const FIRST = { collections: { items: { indexes: ['name'], search: ['name'] } } }
const RENAMING = {
  version: 2,
  collections: { items: { indexes: ['title'], search: ['title'] } },
  migrations: { 2: (tx) => tx.collection('items').updateMany({}, ({ name, ...rest }) => ({ ...rest, title: name })) },
}

/** Runs a release on the store, under an updater that knows which releases have confirmed. */
function run(directory, release, confirmed, work) {
  const updater = { status: async () => ({ version: release, running: release, confirmed }), on: () => () => {} }
  const options = release === 'one' ? FIRST : RENAMING
  const opening = openStore({ name: 'trial', directory, key: KEY, updater, ...options })
  return closing(opening, (store) => work(store, store.collection('items')))
}

const FROM_TWO = {
  release: 'two',
  version: 2,
  collection: 'items',
  id: 'b',
  before: null,
  doc: { _id: 'b', title: 'bolt' },
}
const FROM_THREE = {
  ...FROM_TWO,
  release: 'three',
  id: 'a',
  before: { _id: 'a', title: 'anvil' },
  doc: { _id: 'a', title: 'axe' },
}

async function assertSalvaged(store, expected) {
  const entries = await store.salvaged()
  assert.equal(entries.length, expected.length)
  for (const [index, entry] of entries.entries()) assertHas(entry, expected[index])
  assert.deepEqual(await store.check(), [])
}

/** Release two has failed, and what was entered in it is salvaged. Release three is still on trial. */
export const trial = {
  async make(directory) {
    await run(directory, 'one', ['one'], (_, items) => items.insert({ _id: 'a', name: 'anvil' }))
    await run(directory, 'two', ['one'], (_, items) => items.insert(FROM_TWO.doc))
    return run(directory, 'three', ['one'], async (store, items) => {
      await items.put(FROM_THREE.doc)
      return (await store.info()).format
    })
  },
  async check(directory, copy) {
    cpSync(directory, copy, { recursive: true })
    await run(directory, 'one', ['one'], async (store, items) => {
      assert.deepEqual(await items.search('anvil'), [{ _id: 'a', name: 'anvil' }])
      assert.deepEqual(
        (await items.pending()).map(({ doc }) => doc),
        [{ _id: 'a', name: 'anvil' }],
      )
      await assertSalvaged(store, [FROM_TWO, FROM_THREE])
    })
    await run(copy, 'three', ['one', 'three'], async (store, items) => {
      assert.deepEqual(await items.find(), [FROM_THREE.doc])
      await assertSalvaged(store, [FROM_TWO])
    })
  },
}
