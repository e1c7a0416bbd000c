import assert from 'node:assert/strict'
import { cpSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { listStores, openStore, restoreStore } from 'haversack'
import { capacitorDriver } from 'haversack/capacitor'
import { electronNative } from '../../mobile/native/capacitor-electron.js'
import { EXPECTED, examine, fill, OPTIONS, REOPEN } from './accounts.js'
import { cli, closing, KEY, PASSWORD } from './common.js'

const contentOf = (options) => closing(openStore({ ...REOPEN, ...options }), examine)

export const store = {
  make: (directory) => closing(openStore({ ...OPTIONS, directory, key: KEY }), fill),
  async check(directory) {
    assert.deepEqual(await listStores({ directory }), [OPTIONS.name])
    await assert.rejects(contentOf({ directory, key: new Uint8Array(32) }), { code: 'WRONG_PASSWORD' })
    assert.deepEqual(await contentOf({ directory, key: KEY }), EXPECTED)
  },
}

export const keyRecord = {
  async make(directory) {
    const opening = openStore({ name: 'locked', directory, password: 'samplé' })
    await closing(opening, (store) => store.collection('notes').insert({ _id: 'n' }))
    return JSON.parse(readFileSync(join(directory, 'locked.key'), 'utf8')).format
  },
  async check(directory) {
    const open = (password) => openStore({ name: 'locked', directory, password })
    await assert.rejects(open('sample'), { code: 'WRONG_PASSWORD' })
    const notes = await closing(open('samplé'.normalize('NFD')), (store) => store.collection('notes').find())
    assert.deepEqual(notes, [{ _id: 'n' }])
  },
}

export const backup = {
  async make(folder, scratch) {
    const file = join(folder, 'store.backup')
    await closing(openStore({ ...OPTIONS, directory: scratch, password: PASSWORD }), async (store) => {
      await fill(store)
      await store.backup(file)
    })
    return Number(/^haversack backup (\d+)\n/.exec(readFileSync(file, 'latin1'))[1])
  },
  async check(directory) {
    await restoreStore({ name: OPTIONS.name, directory, backup: join(directory, 'store.backup') })
    assert.deepEqual(await contentOf({ directory, password: PASSWORD }), EXPECTED)
  },
}

export const dump = {
  async make(folder, scratch) {
    await closing(openStore({ ...OPTIONS, directory: scratch }), fill)
    const text = await cli('export', join(scratch, OPTIONS.name))
    writeFileSync(join(folder, 'store.dump'), text)
    return JSON.parse(text.split('\n')[0]).haversackDump
  },
  async check(directory) {
    await cli('import', join(directory, OPTIONS.name), join(directory, 'store.dump'), '--no-track')
    assert.deepEqual(await contentOf({ directory }), { ...EXPECTED, pending: [] })
  },
}

function phoneIn(root) {
  const { directory, plugin } = electronNative(root)
  return { directory, driver: capacitorDriver({ plugin }) }
}

/** The folder of a native plugin, with the registry of stores and key records. */
export const phone = {
  async make(folder, scratch) {
    const { directory, driver } = phoneIn(scratch)
    const format = await closing(openStore({ ...OPTIONS, driver, key: KEY }), fill)
    cpSync(directory, folder, { recursive: true })
    return format
  },
  async check(folder, scratch) {
    const { directory, driver } = phoneIn(scratch)
    cpSync(folder, directory, { recursive: true })
    assert.deepEqual(await listStores({ driver }), [OPTIONS.name])
    assert.deepEqual(await contentOf({ driver, key: KEY }), EXPECTED)
  },
}
