import { cpSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test, vi } from 'vitest'
import { newPhone } from '#platform'
import * as onNode from '../../../dist/node.js'
import { expectError, ids, KEY } from '../../support/stores.js'
import { Sqlite } from '../native/sqlite.js'
import { files, newFolder } from '../platforms/phone.js'
import { launch, save } from './helpers.js'

const HEX = Buffer.from(KEY).toString('hex')
const collections = { items: { indexes: ['tags', { fields: ['email'], unique: true }], search: ['text'] } }
const DOCUMENT = { _id: 'a', tags: ['red'], email: 'a@example.com', text: 'confidential words' }

const pathsIn = ({ directory }) => readdirSync(directory).map((file) => join(directory, file))
const storeFile = (phone) => pathsIn(phone).find((path) => /\.store(?:SQLite\.db)?$/.test(path))
const holders = (phone, text) => pathsIn(phone).filter((path) => readFileSync(path).includes(text))

describe('the files', () => {
  test('hold no document, field name or key, and stock SQLCipher 4 opens them', async () => {
    const { phone, open } = await launch()
    const store = await open({ collections })
    await store.collection('items').insert(DOCUMENT)
    const leaks = () => ['confidential', 'email', HEX, Buffer.from(KEY)].flatMap((text) => holders(phone, text))
    expect(leaks()).toEqual([])
    await store.close()
    expect(leaks()).toEqual([])

    const stock = new Sqlite('cordova', storeFile(phone))
    stock.run(`PRAGMA key="x'${HEX}'"`)
    expect(stock.run('SELECT id FROM docs_items').values).toEqual([['a']])
    stock.close()
  })

  test('keep no key record that a change of password has replaced', async () => {
    const { phone, driver, open } = await launch()
    const store = await open({ key: undefined, password: 'old' })
    const { key } = JSON.parse(await driver.keyStore.get('test')).wrapped
    expect(holders(phone, key)).toHaveLength(1)
    await store.changePassword('old', 'new')
    expect(holders(phone, key)).toEqual([])
  })

  test('of a destroyed store are all gone, even after a reload left it open', async () => {
    const before = await launch()
    await (await before.abandoned({ name: 'alice' })).collection('items').insert({})
    const { phone, driver, destroyStore } = await launch(before.phone)
    await destroyStore({ name: 'alice', driver })
    expect(readdirSync(phone.directory).filter((file) => file.includes('alice'))).toEqual([])
  })

  test('as a killed app leaves them lose no write, whatever keys are tried first', async () => {
    const running = await launch()
    await (await running.open()).collection('items').insert({ _id: 'in the log' })
    const phone = newPhone()
    cpSync(running.phone.directory, phone.directory, { recursive: true })
    const { open, driver } = await launch(phone)
    await driver.keyStore.delete('test')
    await expectError(open({ key: new Uint8Array(32) }), 'WRONG_PASSWORD')
    expect(ids(await (await open()).collection('items').find())).toEqual(['in the log'])
  })

  test('that go astray are reported, and their key is kept', async () => {
    const { phone, driver, open, destroyStore } = await launch()
    const keyStore = { ...driver.keyStore, outlivesData: true }
    await save(open, { keyStore })
    const path = storeFile(phone)
    renameSync(path, `${path}.away`)
    await expectError(open({ keyStore, key: new Uint8Array(32) }), 'STORE_FILE_MISSING')
    renameSync(`${path}.away`, path)
    const store = await open({ keyStore })
    expect(ids(await store.collection('items').find())).toEqual(['kept'])
    await store.close()
    rmSync(path)
    await destroyStore({ name: 'test', driver })
    expect(await (await open()).collection('items').count()).toBe(0)
  })

  test('that cannot be opened are not called damaged', async () => {
    const { phone, open } = await launch()
    await save(open)
    const path = storeFile(phone)
    rmSync(path)
    mkdirSync(path)
    await expectError(open(), 'STORAGE_FAILED', 'unable to open')
  })

  test.each([
    ['encrypted', KEY],
    ['plain', undefined],
  ])('that are %s and damaged are reported, and left as they are', async (_, key) => {
    const { phone, open } = await launch()
    await save(open, { key })
    const path = storeFile(phone)
    const damaged = readFileSync(path).fill(7, 100, 2000)
    writeFileSync(path, damaged)
    await expectError(open({ key }), 'STORE_DAMAGED')
    expect(readFileSync(path).equals(damaged)).toBe(true)
  })
})

test('a changed page is found each time it is read, and the file stays', async () => {
  const { phone, open } = await launch()
  const original = await open()
  await original.collection('others').insert({ _id: 'whole' })
  await original.collection('items').insert({ text: 'x'.repeat(100_000) })
  await original.close()
  const path = storeFile(phone)
  const bytes = readFileSync(path)
  writeFileSync(path, bytes.fill(7, bytes.length - 20_000, bytes.length - 19_000))
  const store = await open()
  const items = store.collection('items')
  await expectError(items.find(), 'STORE_DAMAGED')
  await expectError(items.find(), 'STORE_DAMAGED')
  const halfDone = store.transaction(async (tx) => {
    await tx.collection('others').insert({ _id: 'before' })
    await tx
      .collection('items')
      .find()
      .catch(() => {})
    await tx.collection('others').insert({ _id: 'after' })
  })
  await expectError(halfDone, 'STORE_DAMAGED')
  await store.close()
  expect(readFileSync(path).equals(bytes)).toBe(true)
})

describe('a backup', () => {
  test('goes from the phone to Node and back', async () => {
    const { open, driver, restoreStore } = await launch()
    const directory = newFolder()
    const original = await open({ collections })
    await original.collection('items').insert(DOCUMENT)
    await onNode.restoreStore({ name: 'copy', directory, backup: await original.backup() })
    const copy = await onNode.openStore({ name: 'copy', directory, key: KEY, collections })
    await copy.collection('items').insert({ ...DOCUMENT, _id: 'b', email: 'b@example.com' })
    await restoreStore({ name: 'back', driver, backup: await copy.backup() })
    await copy.close()

    const store = await open({ name: 'back' })
    const items = store.collection('items')
    expect(ids(await items.search('confid', { filter: { tags: 'red' } }))).toEqual(['a', 'b'])
    await expectError(items.insert({ email: 'b@example.com' }), 'UNIQUE_VIOLATION')
    expect(await store.check()).toEqual([])
  })

  test('that cannot be put in place leaves nothing', async () => {
    const rename = () => Promise.reject(new Error('ENOSPC'))
    const { phone, open, driver, restoreStore } = await launch(newPhone(), { files: { ...files, rename } })
    await expectError(restoreStore({ name: 'copy', driver, backup: await (await open()).backup() }), 'STORAGE_FULL')
    expect(readdirSync(phone.directory).filter((file) => file.includes('copy'))).toEqual([])
  })

  test('is unsupported without `files`', async () => {
    const { open, driver, restoreStore } = await launch(newPhone(), {})
    await expectError((await open()).backup(), 'UNSUPPORTED')
    await expectError(restoreStore({ name: 'copy', driver, backup: new Uint8Array() }), 'UNSUPPORTED')
  })

  test('is refused when `files` gives other bytes, or a Blob holds none', async () => {
    const { open } = await launch(newPhone(), { files: { ...files, read: async () => 'base64' } })
    const store = await open()
    await expectError(store.backup(), 'INVALID_ARGUMENT', 'Uint8Array')
    vi.stubGlobal('Blob', undefined)
    await expectError(store.backup(), 'UNSUPPORTED', 'Blob').finally(vi.unstubAllGlobals)
  })
})
