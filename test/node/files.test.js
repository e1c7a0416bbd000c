import { createDecipheriv, pbkdf2Sync } from 'node:crypto'
import { mkdirSync, readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Database as SqlCipher } from '@signalapp/sqlcipher'
import Database from 'better-sqlite3-multiple-ciphers'
import { openStore, restoreStore } from 'haversack'
import { describe, expect, test } from 'vitest'
import { start } from '../support/processes.js'
import { expectError, ids, KEY, newPlace, sleep } from '../support/stores.js'

const filesIn = (directory) =>
  readdirSync(directory, { withFileTypes: true }).flatMap((entry) => (entry.isFile() ? entry.name : []))
const contentsOf = (directory) =>
  Object.fromEntries(filesIn(directory).map((name) => [name, readFileSync(join(directory, name), 'hex')]))

async function closedStore(options) {
  const { open, location } = await newPlace()
  const store = await open({ collections: { items: { indexes: ['tags'], search: ['text'] } }, ...options })
  await store
    .collection('items')
    .insertMany(Array.from({ length: 300 }, (_, n) => ({ _id: `n${n}`, tags: [n], text: `word${n} `.repeat(50) })))
  await store.close()
  return { open, directory: location.directory, file: join(location.directory, 'test.db') }
}

describe('encryption', () => {
  const MARKER = 'confidentialmarker'

  async function leaks(password) {
    const { directory } = (await newPlace()).location
    const temporary = join(directory, 'tmp')
    mkdirSync(temporary)
    const untouched = statSync(temporary, { bigint: true }).mtimeNs
    const program = start('exercise', [directory, MARKER, ...password], {
      env: { SQLITE_TMPDIR: temporary, TMPDIR: temporary },
    })
    await program.printed(1)
    await program.kill()
    // SQLite unlinks a temporary file at once, which still changes the time of its folder.
    expect(statSync(temporary, { bigint: true }).mtimeNs).toBe(untouched)
    expect(filesIn(directory)).toContain('test.db-wal')
    return filesIn(directory).filter((name) => readFileSync(join(directory, name)).includes(MARKER))
  }

  test('no file holds plaintext, and none is temporary', async () => {
    expect(await leaks([`${MARKER} password`])).toEqual([])
    expect((await leaks([])).sort()).toEqual(['backup', 'test.db', 'test.db-wal'])
  })

  test('stock SQLCipher 4 opens the file with the data key, unwrapped as the docs describe', async () => {
    const { open, directory, file } = await closedStore({ password: 'secret' })
    const { wrapped } = JSON.parse(readFileSync(join(directory, 'test.key'), 'utf8'))
    const [salt, iv, sealed] = [wrapped.salt, wrapped.iv, wrapped.key].map((hex) => Buffer.from(hex, 'hex'))
    expect(wrapped.iterations).toBe(600_000)
    const decipher = createDecipheriv('aes-256-gcm', pbkdf2Sync('secret', salt, 600_000, 32, 'sha256'), iv)
    const key = Buffer.concat([
      decipher.setAuthTag(sealed.subarray(32)).update(sealed.subarray(0, 32)),
      decipher.final(),
    ])

    const stock = new SqlCipher(file)
    stock.pragma(`key="x'${key.toString('hex')}'"`)
    expect(stock.pragma('cipher_version', { simple: true })).toMatch(/^4\./)
    expect(stock.pragma('integrity_check', { simple: true })).toBe('ok')
    expect(stock.prepare("SELECT json_extract(doc,'$.tags') AS tags FROM docs_items WHERE id='n7'").get().tags).toBe(
      '[7]',
    )
    stock.close()
    expect(await (await open({ key })).collection('items').count()).toBe(300)
  })

  test('changePassword leaves the data file as it is', async () => {
    const { open, directory } = await closedStore({ password: 'old' })
    const before = contentsOf(directory)
    const store = await open({ password: 'old' })
    await store.changePassword('old', 'new')
    await store.close()
    const after = contentsOf(directory)
    expect([after['test.db'] === before['test.db'], after['test.key'] === before['test.key']]).toEqual([true, false])
  })

  test('only the owner can read the files', async () => {
    const { open, location } = await newPlace()
    await open()
    for (const name of ['test.db', 'test.db-wal', 'test.key'])
      expect(statSync(join(location.directory, name)).mode & 0o077).toBe(0)
  })
})

describe('a refusal changes no file', () => {
  async function expectRefusal({ open, directory }, options, code) {
    const before = contentsOf(directory)
    await expectError(open(options), code)
    expect(contentsOf(directory)).toEqual(before)
  }
  const overwrite = (file, offset) => writeFileSync(file, readFileSync(file).fill(7, offset, offset + 8))

  test('for a wrong or missing password', async () => {
    const store = await closedStore({ password: 'right' })
    await expectRefusal(store, { password: 'wrong' }, 'WRONG_PASSWORD')
    await expectRefusal(store, { password: undefined }, 'PASSWORD_REQUIRED')
    await expectRefusal(await closedStore({ key: undefined }), { password: 'any' }, 'NOT_ENCRYPTED')
  })

  test.each([
    ['its first page', (file) => overwrite(file, 200), 'STORE_DAMAGED'],
    ['its salt', (file) => overwrite(file, 0), 'STORE_DAMAGED'],
    ['its end', (file) => truncateSync(file, 10_000), 'STORE_DAMAGED'],
    ['all of it', (file) => truncateSync(file, 0), 'STORE_FILE_MISSING'],
  ])('for a file that has lost %s', async (_, damage, code) => {
    const store = await closedStore()
    damage(store.file)
    await expectRefusal(store, {}, code)
  })

  test('for a newer format, or a database of something else', async () => {
    const store = await closedStore({ key: undefined })
    new Database(store.file).exec('UPDATE hv_store SET format=2').close()
    await expectRefusal(store, { key: undefined }, 'NEWER_FORMAT')
    new Database(store.file).exec('DROP TABLE hv_store').close()
    await expectRefusal(store, { key: undefined }, 'STORE_DAMAGED')
  })

  test('damage deeper in the file fails the read that meets it, and check finds it', async () => {
    const { open, file } = await closedStore()
    overwrite(file, statSync(file).size - 20 * 4096)
    const store = await open()
    await expectError(store.collection('items').find(), 'STORE_DAMAGED')
    expect(await store.check()).not.toEqual([])
  })
})

test('a wrong raw key costs no write that is still in the WAL', async () => {
  const { open, location } = await newPlace()
  const writer = start('writer', [location.directory, 'w'])
  await writer.printed(8)
  const acknowledged = await writer.kill()
  const keyStore = { get: async () => undefined, set: async () => {}, delete: async () => {} }
  await expectError(open({ key: new Uint8Array(32), keyStore }), 'WRONG_PASSWORD')
  expect(await (await open()).collection('entries').count({ _id: { $in: acknowledged } })).toBe(acknowledged.length)
})

test('check notices indexes that disagree with the documents', async () => {
  const { open, file } = await closedStore({ key: undefined })
  const sql =
    "DELETE FROM docs_items__elements__k_tags WHERE k=5; INSERT INTO docs_items__search(rowid,t0) VALUES (999,'x')"
  new Database(file).exec(sql).close()
  expect(await (await open({ key: undefined })).check()).toEqual([
    'The index on "tags" of "items" does not agree with its documents.',
    'The search index of "items" does not agree with its documents.',
  ])
})

test('a backup goes to a new file only, and restores from it', async () => {
  const { open, directory, file } = await closedStore()
  const store = await open()
  const backup = join(directory, 'backups', 'monday')
  await store.backup(backup)
  await expectError(store.backup(file), 'INVALID_ARGUMENT', 'exists')
  await restoreStore({ name: 'test', directory: join(directory, 'elsewhere'), backup })
  const copy = await open({ directory: join(directory, 'elsewhere') })
  expect(ids(await copy.collection('items').search('word299'))).toEqual(['n299'])
})

test('on Node a directory is required', async () => {
  await expectError(openStore({ name: 'test', key: KEY }), 'INVALID_ARGUMENT', '`directory`')
})

test('a call from inside a transaction is told apart from one that only has to wait', async () => {
  const store = await (await newPlace()).open({ busyTimeout: 3_600_000 })
  const mistaken = store.transaction(() => store.collection('items').count())
  await sleep(1)
  const innocent = store.collection('items').count()
  await expectError(mistaken, 'TRANSACTION_BLOCKED')
  expect(await innocent).toBe(0)
})

test('writes issued together share one commit', async () => {
  const { open, location } = await newPlace()
  const items = (await open({ collections: { items: {} } })).collection('items')
  const walPages = () => Math.floor(statSync(join(location.directory, 'test.db-wal')).size / 4120)
  const before = walPages()
  await Promise.all(Array.from({ length: 50 }, (_, n) => items.insert({ _id: `n${n}` })))
  await Promise.all(Array.from({ length: 50 }, (_, n) => items.update(`n${n}`, { $set: { n } })))
  // A commit of its own would cost each write a page at least.
  expect(walPages() - before).toBeLessThan(10)
})
