import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { expectError } from '../support/stores.js'
import { OLD_TABLES, oldFile, record, writeOldFolder } from './old-files.js'
import { addAll, instance, localIds, newPath } from './support.js'

function folder() {
  const { path } = newPath()
  const read = (file) => JSON.parse(readFileSync(join(path, file), 'utf8'))
  /** Follows the links, as the old engine does, and gives each file's name and ids. */
  const chain = (file, previous = '') => {
    if (file === '') return []
    const { system, records } = read(file)
    expect([system.prevFile, system.thisFile]).toEqual([previous, file])
    return [`${file}: ${Object.keys(records).join('')}`, ...chain(system.nextFile, file)]
  }
  return { path, read, chain, db: instance({ path, storageType: 'files' }) }
}

const large = (localId) => ({ localId, padding: 'è'.repeat(3000) })

test('it writes the old format', async () => {
  const { db, read } = folder()
  await addAll(db, 'T', [record('a'), record('b', true)])
  expect(read('T.json')).toEqual(JSON.parse(oldFile(['', 'T.json', ''], [record('a'), record('b', true)])))
  await db.addItem('T', { ...record('a'), remoteId: null }, true)
  expect(read('T.json').remoteIds).toEqual({ 'R-b': 'b' })
})

test('a file past 10 KB takes no more, and an emptied one goes with its neighbours linked', async () => {
  const { db, path, chain } = folder()
  await addAll(db, 'T', [...'abcde'].map(large))
  expect(chain('T.json')).toEqual(['T.json: ab', 'T_2.part.json: cd', 'T_3.part.json: e'])
  for (const id of 'cd') await db.removeItem('T', id)
  expect(chain('T.json')).toEqual(['T.json: ab', 'T_3.part.json: e'])
  for (const id of 'ab') await db.removeItem('T', id)
  await addAll(db, 'T', [...'fg'].map(large))
  expect(chain('T_3.part.json')).toEqual(['T_3.part.json: ef', 'T_4.part.json: g'])
  for (const id of 'gfe') await db.removeItem('T', id)
  expect(readdirSync(path)).toEqual([])
  await db.addItem('T', large('h'))
  expect(chain('T.json')).toEqual(['T.json: h'])
})

test('it reads old files with gaps, no first file and broken links', async () => {
  const { db, path } = folder()
  expect(await db.findItems('Account')).toEqual([])
  writeOldFolder(path, { 'Marked.json': `\ufeff${oldFile(['', 'Marked.json', ''], [record('m')])}` })
  for (const [table, items] of Object.entries(OLD_TABLES)) expect(await db.findItems(table)).toEqual(items)
  expect(await db.getItem('Marked', 'R-m')).toEqual(record('m'))
})

test.each([
  ['cut short', '{"records":{"a":{"secret'],
  ['not UTF-8', Buffer.from(oldFile(['', '', ''], [record('secret')]), 'latin1')],
  ['of another shape', '["secret"]'],
  ['with a record under another id', '{"system":{},"records":{"x":{"localId":"secret"}}}'],
])('a file that is %s is named and left as it is', async (_, content) => {
  const { db, path } = folder()
  writeOldFolder(path, { 'Account_11.part.json': content })
  const error = await expectError(db.findItems('Account'), 'STORE_DAMAGED', 'Account_11.part.json')
  expect(`${error.message} ${error.cause}`).not.toContain('secret')
  await expectError(db.addItem('Account', {}), 'STORE_DAMAGED')
  expect(readFileSync(join(path, 'Account_11.part.json'))).toEqual(Buffer.from(content))
})

test('a table name that cannot be a file name is refused', async () => {
  const { db, path } = folder()
  await db.addItem('T', {})
  for (const name of ['../up', 'a/b', 'a\\b', 'C:x', 'a\0', 'nul', 'T_2.part', '._T', 't', 'è'.repeat(101)]) {
    await expectError(db.addItem(name, {}), 'INVALID_ARGUMENT', 'cannot keep a table called')
    expect(await db.findItems(name)).toEqual([])
  }
  expect(readdirSync(dirname(path), { recursive: true })).toEqual(['db', join('db', 'T.json')])
})

test('when a link cannot be written, the new record is not kept', async () => {
  const { db, path } = folder()
  await addAll(db, 'T', [...'ab'].map(large))
  mkdirSync(join(path, 'T.json.partial'))
  writeFileSync(join(path, 'T_2.part.json.partial'), 'left by a crash')
  await expectError(db.addItem('T', large('c')), 'STORAGE_FAILED')
  expect(localIds(await db.findItems('T'))).toEqual(['a', 'b'])
})

test('what only the store can do is refused', async () => {
  const { db } = folder()
  await expectError(db.createIndex('T', 'a', { unique: true }), 'UNSUPPORTED', 'sqlite')
  await expectError(
    db.transaction(() => {}),
    'UNSUPPORTED',
    'sqlite',
  )
  await expectError(db.store(), 'UNSUPPORTED', 'sqlite')
  await expectError(new Promise((_, error) => db.watchItems('T').subscribe({ error })), 'UNSUPPORTED', 'sqlite')
})
