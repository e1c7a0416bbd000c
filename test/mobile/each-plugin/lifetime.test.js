import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, inject, onTestFinished, test, vi } from 'vitest'
import { crossings, newPhone } from '#platform'
import { expectError, ids, KEY } from '../../support/stores.js'
import { webLocks } from '../native/web-locks.js'
import { launch } from './helpers.js'

const system = inject('system')
const collections = { items: { indexes: ['tags', { fields: ['email'], unique: true }], search: ['text'] } }
const KEPT = { _id: 'kept', tags: ['red'], email: 'a@example.com', text: 'some words' }

function withWebLocks() {
  const locks = webLocks()
  vi.stubGlobal('navigator', { locks })
  onTestFinished(vi.unstubAllGlobals)
  return locks
}

if (system === 'android' || system === 'ios') {
  test('a page in the back-forward cache keeps the next from nothing', async () => {
    withWebLocks()
    const cached = await launch()
    await (await cached.abandoned()).collection('items').insert({ _id: 'kept' })
    const store = await (await launch(cached.phone)).open()
    expect(ids(await store.collection('items').find())).toEqual(['kept'])
  })
}

if (system === 'electron') {
  test('windows take turns on a store', async () => {
    withWebLocks()
    const first = await launch()
    const second = await launch(first.phone)
    const store = await first.open()
    await expectError(second.open(), 'STORE_LOCKED')
    await store.collection('items').insert({})
    await store.close()
    expect(await (await second.open()).collection('items').count()).toBe(1)
  })
}

test('a store goes on after a damaged page', async () => {
  const { phone, open } = await launch()
  const original = await open()
  await original.collection('others').insert({ _id: 'whole' })
  await original.collection('items').insert({ text: 'x'.repeat(100_000) })
  await original.close()
  const path = join(
    phone.directory,
    readdirSync(phone.directory).find((file) => /\.store(?:SQLite\.db)?$/.test(file)),
  )
  const bytes = readFileSync(path)
  writeFileSync(path, bytes.fill(7, bytes.length - 20_000, bytes.length - 19_000))

  const store = await open()
  const others = store.collection('others')
  for (const next of [() => others.get('whole'), () => others.put({ _id: 'later' })]) {
    await expectError(store.collection('items').find(), 'STORE_DAMAGED')
    await next()
  }
  expect(ids(await others.find())).toEqual(['later', 'whole'])
})

/** Leaves a store with one document and an unfinished transaction, in an Activity that has been destroyed. */
async function recreatedInTransaction(key) {
  const { phone, abandoned } = await launch()
  const store = await abandoned({ key, collections })
  await store.collection('items').insert(KEPT)
  await new Promise((reached) => {
    store.transaction(async (tx) => {
      await tx.collection('items').insert({ _id: 'unfinished' })
      await new Promise(() => reached())
    })
  })
  return { phone, leaked: phone.recreateActivity() }
}

async function expectWhole(store) {
  const items = store.collection('items')
  await items.insert({ _id: 'later' })
  await expectError(items.insert({ email: 'a@example.com' }), 'UNIQUE_VIOLATION')
  expect(ids(await items.find())).toEqual(['kept', 'later'])
  expect(ids(await items.search('word', { filter: { tags: 'red' } }))).toEqual(['kept'])
  expect(await store.check()).toEqual([])
}

if (system === 'android') {
  describe('an Activity that is recreated in mid-transaction', () => {
    test.each([
      ['encrypted', KEY],
      ['plain', undefined],
    ])('leaves a store that is %s writable', async (_, key) => {
      const { phone, leaked } = await recreatedInTransaction(key)
      const store = await (await launch(phone)).open({ key, collections })
      await expectWhole(store)
      const holdsText = (file) => readFileSync(join(phone.directory, file)).includes('some words')
      expect(readdirSync(phone.directory).some(holdsText)).toBe(!key)

      // As the garbage collector might.
      for (const connection of leaked) connection.close()
      const killed = newPhone()
      cpSync(phone.directory, killed.directory, { recursive: true })
      expect(ids(await (await (await launch(killed)).open({ key })).collection('items').find())).toEqual([
        'kept',
        'later',
      ])
    })

    test("leaves a store writable when the transaction is one call's own", async () => {
      const { phone, abandoned } = await launch()
      const items = (await abandoned({ collections })).collection('items')
      await items.insert(KEPT)
      const commit = phone.crossings + crossings.remove
      await new Promise((reached) => {
        phone.onCrossing = () => {
          if (phone.crossings < commit) return
          reached()
          return 'lost'
        }
        items.remove('kept')
      })
      phone.onCrossing = undefined
      phone.recreateActivity()
      await expectWhole(await (await launch(phone)).open({ collections }))
    })
  })
}

if (system === 'android' && inject('plugin') === 'capacitor') {
  describe('freeing a store of a leaked lock', () => {
    test('loses nothing, wherever the app is killed', async () => {
      const { phone } = await recreatedInTransaction(KEY)
      const states = new Map()
      phone.onCrossing = () => {
        const state = readdirSync(phone.directory).map((file) => [
          file,
          readFileSync(join(phone.directory, file)).length,
        ])
        const name = String(state.filter(([file]) => /\.(?:store|rescue)/.test(file)))
        if (states.has(name)) return
        states.set(name, newPhone())
        cpSync(phone.directory, states.get(name).directory, { recursive: true })
      }
      await (await launch(phone)).open({ collections })
      phone.onCrossing = undefined
      expect([...states.keys()].some((name) => !name.includes('.store,') && name.includes('.rescue,'))).toBe(true)
      for (const killed of states.values()) {
        await expectWhole(await (await launch(killed)).open({ collections }))
        expect(readdirSync(killed.directory).filter((file) => file.includes('.rescue'))).toEqual([])
      }
    })

    test('is not done to an Activity that lives', async () => {
      withWebLocks()
      const { phone } = await recreatedInTransaction(KEY)
      await expectError((await launch(phone)).open({ collections }), 'STORE_LOCKED', 'already open in this app')
    })
  })
}
