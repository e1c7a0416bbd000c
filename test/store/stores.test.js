import { destroyStore, listStores, restoreStore } from 'haversack'
import { describe, expect, test } from 'vitest'
import { canBackUp } from '#platform'
import { expectError, ids, KEY, newPlace } from '../support/stores.js'

async function saved(open, options) {
  const store = await open(options)
  await store.collection('items').insert({ _id: 'kept' })
  await store.close()
}
const contents = async (opening) => {
  const store = await opening
  const found = ids(await store.collection('items').find())
  await store.close()
  return found
}

function memoryKeyStore() {
  const records = new Map()
  const keyStore = {
    get: async (name) => records.get(name),
    set: async (name, record) => void records.set(name, record),
    delete: async (name) => void records.delete(name),
  }
  return { records, keyStore }
}

describe('several stores', () => {
  test('are open at once, listed, and destroyed one by one', async () => {
    const { open, location } = await newPlace()
    const names = ['.hidden', 'Alice', 'a b?#%41', 'alice', 'alice.db', 'alice@example.com', 'con', '日本語']
    const stores = []
    for (const name of names) stores.push(await open({ name }))
    for (const store of stores) await store.collection('items').insert({ _id: store.name })
    expect(await listStores(location)).toEqual(names)
    await expectError(destroyStore({ ...location, name: 'alice' }), 'STORE_LOCKED')
    for (const store of stores) expect(await contents(store)).toEqual([store.name])

    await destroyStore({ ...location, name: 'alice' })
    await destroyStore({ ...location, name: 'never made' })
    expect(await listStores(location)).toEqual(names.filter((name) => name !== 'alice'))
    expect(await contents(open({ name: 'alice', key: undefined }))).toEqual([])
    expect(await contents(open({ name: 'Alice' }))).toEqual(['Alice'])
  })

  test('bad options are refused before anything is made', async () => {
    const { open, location } = await newPlace()
    for (const name of ['../up', '/abs', 'a\\b', '..', '.', '', 'a\0', undefined, 5]) {
      await expectError(open({ name }), 'INVALID_ARGUMENT', 'name')
      await expectError(destroyStore({ ...location, name }), 'INVALID_ARGUMENT', 'name')
    }
    await expectError(open({ name: 'é'.repeat(33) }), 'LIMIT_EXCEEDED')
    await expectError(open({ pasword: 'x' }), 'INVALID_ARGUMENT', '"pasword"')
    await expectError(open({ password: '' }), 'INVALID_ARGUMENT', 'not empty')
    await expectError(open({ password: null }), 'INVALID_ARGUMENT', 'password')
    await expectError(open({ key: KEY.slice(1) }), 'INVALID_ARGUMENT', '32')
    await expectError(open({ key: KEY, password: 'x' }), 'INVALID_ARGUMENT', 'not both')
    expect(await listStores(location)).toEqual([])
  })

  test('info describes one', async () => {
    const collections = { items: { indexes: ['a', { fields: ['b', 'c'], unique: true }], search: ['d'] } }
    const store = await (await newPlace()).open({ collections, version: 4 })
    await store.collection('items').insertMany([{}, {}])
    await store.collection('items').insert({}, { track: false })
    const indexes = [
      { fields: ['a'], unique: false },
      { fields: ['b', 'c'], unique: true },
    ]
    const info = await store.info()
    expect(info).toMatchObject({ name: 'test', encrypted: true, version: 4, format: 1 })
    expect(info.collections).toEqual([{ name: 'items', count: 3, pending: 2, indexes, search: ['d'] }])
    expect(info.size).toBeGreaterThan(4096)
  })
})

describe('passwords', () => {
  test('each mistake has its own error, and the store still opens', async () => {
    const { open } = await newPlace()
    const { records, keyStore } = memoryKeyStore()
    await saved(open, { password: 'caf\u00e9', keyStore })
    await saved(open, { name: 'plain', key: undefined })
    const record = records.get('test')

    await expectError(open({ password: 'cafe', keyStore }), 'WRONG_PASSWORD')
    await expectError(open({ key: KEY, keyStore }), 'WRONG_PASSWORD', 'key is wrong')
    await expectError(open({ password: undefined, keyStore }), 'PASSWORD_REQUIRED')
    await expectError(open({ name: 'plain', password: 'x' }), 'NOT_ENCRYPTED')
    expect(records.get('test')).toBe(record)
    for (const [text, code] of [
      [undefined, 'KEY_RECORD_MISSING'],
      [record.slice(0, 50), 'KEY_RECORD_DAMAGED'],
      [record.replace('600000', '600001'), 'KEY_RECORD_DAMAGED'],
      [record.replace('"format":1', '"format":2'), 'NEWER_FORMAT'],
    ]) {
      records.set('test', text)
      await expectError(open({ password: 'café', keyStore }), code)
      expect(records.get('test')).toBe(text)
    }
    records.set('test', record)
    expect(await contents(open({ password: 'cafe\u0301', keyStore }))).toEqual(['kept'])
    expect(await contents(open({ name: 'plain', key: undefined }))).toEqual(['kept'])
  })

  test('a raw key needs no key record', async () => {
    const { open } = await newPlace()
    const { records, keyStore } = memoryKeyStore()
    await saved(open, { keyStore })
    await expectError(open({ password: 'x', keyStore }), 'WRONG_PASSWORD', 'raw key')
    records.clear()
    await expectError(open({ key: new Uint8Array(32), keyStore }), 'WRONG_PASSWORD')
    expect(await contents(open({ keyStore }))).toEqual(['kept'])
  })

  test('changePassword needs the old one, and keeps it when the record cannot be written', async () => {
    const { open } = await newPlace()
    const { keyStore } = memoryKeyStore()
    const store = await open({ password: 'one', keyStore })
    await store.collection('items').insert({ _id: 'kept' })
    await expectError(store.changePassword('wrong', 'two'), 'WRONG_PASSWORD')
    const { set } = keyStore
    keyStore.set = () => Promise.reject(new Error('ENOSPC'))
    await expectError(store.changePassword('one', 'lost'), 'STORAGE_FULL')
    keyStore.set = set
    await Promise.all([store.changePassword('one', 'two'), store.close()])
    await expectError(open({ password: 'one', keyStore }), 'WRONG_PASSWORD')
    expect(await contents(open({ password: 'two', keyStore }))).toEqual(['kept'])
    await expectError((await open({ name: 'plain', key: undefined })).changePassword('a', 'b'), 'NOT_ENCRYPTED')
  })

  test('a store whose file is gone does not open empty, unless key records outlive the app', async () => {
    const { keyStore } = memoryKeyStore()
    await saved((await newPlace()).open, { keyStore })
    const { open } = await newPlace()
    await expectError(open({ keyStore }), 'STORE_FILE_MISSING')
    expect(await contents(open({ keyStore: { ...keyStore, outlivesData: true } }))).toEqual([])
  })
})

describe('backups', () => {
  if (!canBackUp) {
    test('are refused by a driver that cannot reach its file', async () => {
      await expectError((await (await newPlace()).open()).backup(), 'UNSUPPORTED')
    })
    return
  }

  test('restore whole, as of the call, while the store goes on being written', async () => {
    const { open, location } = await newPlace()
    const store = await open({
      password: 'secret',
      version: 2,
      collections: { items: { indexes: ['tags'], search: ['text'] } },
    })
    const batch = (count) =>
      store.collection('items').insertMany(Array(count).fill({ tags: ['a'], text: 'word '.repeat(200) }))
    await batch(2500)
    const { collections } = await store.info()
    const [backup] = await Promise.all([store.backup(), batch(5000), store.close()])

    await restoreStore({ ...location, name: 'copy', backup })
    await expectError(restoreStore({ ...location, name: 'copy', backup }), 'STORE_EXISTS')
    const copy = await open({ name: 'copy', password: 'secret' })
    expect(await copy.info()).toMatchObject({ version: 2, collections })
    expect([await copy.check(), await copy.collection('items').count({ tags: 'a' })]).toEqual([[], 2500])
  })

  test('that are damaged or newer restore nothing', async () => {
    const { open, location } = await newPlace()
    const bytes = new Uint8Array(await (await (await open()).backup()).arrayBuffer())
    const changed = (index, value = bytes[index] ^ 1) => bytes.with(index, value)
    for (const [backup, code, message] of [
      [bytes.subarray(0, bytes.length - 100), 'BACKUP_DAMAGED', 'cut short'],
      [changed(5000), 'BACKUP_DAMAGED', 'is damaged'],
      [changed(40), 'BACKUP_DAMAGED', 'is damaged'],
      [new Blob(['{}']), 'BACKUP_DAMAGED', 'not a Haversack backup'],
      [changed('haversack backup '.length, '2'.charCodeAt(0)), 'NEWER_FORMAT', 'format 2'],
    ]) {
      await expectError(restoreStore({ ...location, name: 'copy', backup }), code, message)
      expect(await listStores(location)).toEqual(['test'])
    }
    await restoreStore({ ...location, name: 'copy', backup: bytes })
    expect(await listStores(location)).toEqual(['copy', 'test'])
  })
})
