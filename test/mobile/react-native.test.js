import { webcrypto } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { runInNewContext } from 'node:vm'
import * as opSqlite from '@op-engineering/op-sqlite'
import { build } from 'esbuild'
import { listStores, openStore } from 'haversack'
import { opSqliteDriver } from 'haversack/react-native'
import { describe, expect, test } from 'vitest'
import { expectError, KEY } from '../support/stores.js'
import { newFolder } from './platforms/phone.js'

/** op-sqlite, with other answers to the statements that match. */
const answering = (pattern, answer) => ({
  open(options) {
    const database = opSqlite.open(options)
    const execute = database.execute.bind(database)
    return Object.assign(database, {
      execute: (sql, params) => (pattern.test(sql) ? answer(sql, params) : execute(sql, params)),
    })
  },
})
const openOn = (plugin, options) =>
  openStore({ name: 'test', driver: opSqliteDriver({ plugin, directory: newFolder() }), ...options })

describe("op-sqlite's build for Node, which has no SQLCipher", () => {
  test('is refused for a password or key, before the store has a file', async () => {
    const directory = newFolder()
    const driver = opSqliteDriver({ plugin: opSqlite, directory })
    for (const secret of [{ password: 'secret' }, { key: KEY }]) {
      await expectError(openStore({ name: 'test', driver, ...secret }), 'UNSUPPORTED', '"sqlcipher": true')
    }
    const written = readdirSync(directory).filter((file) => readFileSync(join(directory, file)).length > 0)
    expect([written, await listStores({ driver })]).toEqual([['haversack.registry'], []])
  })

  test('refuses a registry of a newer format, and leaves it as it is', async () => {
    const directory = newFolder()
    const driver = opSqliteDriver({ plugin: opSqlite, directory })
    await (await openStore({ name: 'test', driver })).close()
    const registry = opSqlite.open({ name: 'haversack.registry', location: directory })
    expect((await registry.execute("UPDATE entries SET value='2' WHERE kind='format'")).rowsAffected).toBe(1)
    registry.close()
    const before = readFileSync(join(directory, 'haversack.registry'))
    await expectError(listStores({ driver }), 'NEWER_FORMAT', 'registry of stores has format 2')
    await expectError(openStore({ name: 'other', driver }), 'NEWER_FORMAT')
    await expectError(driver.keyStore.set('test', 'record'), 'NEWER_FORMAT')
    expect(readFileSync(join(directory, 'haversack.registry'))).toEqual(before)
  })

  test('keeps a plain store', async () => {
    const store = await openOn(opSqlite, { collections: { items: { indexes: ['n'] } } })
    const items = store.collection('items')
    await items.putMany([{ n: 1 }, { n: 2 }])
    expect([await items.count({ n: 2 }), (await items.explain({ n: 2 })).indexes]).toEqual([1, ['n']])
    expect(await store.info()).toMatchObject({ backend: 'op-sqlite', encrypted: false, persistent: true })
    await store.close()
  })
})

describe('a plugin', () => {
  test.each([
    ['an old SQLite', '["3.38.5",1,"/data/probe"]', 'SQLite 3.38.5'],
    ['no FTS5', '["3.50.0",0,"/data/probe"]', '"fts5": true'],
    ['no files', '["3.50.0",1,""]', 'in memory'],
  ])('with %s is refused', async (_, v, message) => {
    await expectError(openOn(answering(/sqlite_version/, async () => ({ rows: [{ v }] }))), 'UNSUPPORTED', message)
  })

  test.each(['journal_mode=wal', 'temp_store=memory'])('that ignores %s is refused', async (setting) => {
    await expectError(openOn(answering(new RegExp(setting), async () => ({}))), 'STORAGE_FAILED', 'not be safe')
  })

  test('that echoes a call in its error gives away no key', async () => {
    const echo = async (sql, params) => {
      if (sql.includes('cipher_version')) return { rows: [{ cipher_version: '4.6.1' }] }
      throw Object.assign(new Error(`cannot attach ${params}, while compiling: ${sql}`), { params })
    }
    const opening = openOn(answering(/cipher_version|KEY \?/, echo), { key: KEY })
    const { message, cause } = await expectError(opening, 'STORAGE_FAILED', 'cannot attach')
    expect(`${message} ${cause.message} ${JSON.stringify(cause)}`).not.toMatch(/0102030405|ATTACH/)
  })
})

describe('a bundle for React Native', () => {
  async function load(globals) {
    const { outputFiles } = await build({
      stdin: {
        contents:
          "export * from 'haversack'; export * from 'haversack/react-native'; export * from 'haversack/localdb'",
        resolveDir: '.',
      },
      bundle: true,
      write: false,
      platform: 'neutral',
      conditions: ['react-native'],
      format: 'iife',
      globalName: 'library',
    })
    const [{ text }] = outputFiles
    expect(text).not.toMatch(/node:|\bWorker\b|\bimport\(|import\.meta|better-sqlite3/)
    return runInNewContext(`${text}; library`, { setTimeout, clearTimeout, setInterval, clearInterval, ...globals })
  }
  const hermes = { TextEncoder, atob, btoa }

  test("runs with no globals but Hermes's, on the app's WebCrypto", async () => {
    const library = await load(hermes)
    const driver = library.opSqliteDriver({ plugin: opSqlite, directory: newFolder(), crypto: webcrypto })
    const store = await library.openStore({ name: 'test', driver, collections: { items: { search: ['text'] } } })
    const items = store.collection('items')
    await store.transaction((tx) => tx.collection('items').insertMany([{ text: 'één' }, { text: 'twee' }]))
    const { next } = await items.page({}, { limit: 1 })
    expect((await items.page({}, { limit: 1, after: next })).docs).toMatchObject([{ text: 'twee' }])
    expect(await items.search('een')).toMatchObject([{ text: 'één' }])
    await store.close()
  })

  test('says what is missing', async () => {
    const [library, older] = [await load(hermes), await load({})]
    await expectError(library.openStore({ name: 'test' }), 'INVALID_ARGUMENT', 'needs a `driver`')
    expect(() => library.opSqliteDriver({ plugin: opSqlite })).toThrow('no WebCrypto')
    expect(() => library.opSqliteDriver({ plugin: opSqlite, crypto: { getRandomValues() {} } })).toThrow('subtle')
    expect(() => older.opSqliteDriver({ plugin: opSqlite, crypto: webcrypto })).toThrow('TextEncoder, atob, btoa')
  })
})
