import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { workspace } from '../cli/helpers.js'
import { OLD_TABLES, oldFile, record, writeOldFolder } from './old-files.js'
import { instance } from './support.js'

function withOldFolder(more) {
  const space = workspace()
  writeOldFolder(join(space.directory, 'old'), more)
  return { ...space, open: (options) => instance({ path: join(space.directory, 'data/sales'), ...options }) }
}
const IMPORT = ['import', 'data/sales', 'old']
const last = (records) => oldFile(['', 'Z.json', ''], records)

test('a folder is imported whole, with gaps, a missing first file and broken links', async () => {
  const { ok, open } = withOldFolder({ 'notes.txt': '', '._Account.json': '\0\x05' })
  const { stderr } = await ok(IMPORT, { env: { HAVERSACK_PASSWORD: 'pw' } })
  expect(stderr.split('\n')).toEqual([
    'Created the encrypted store data/sales.',
    'Imported 5 documents into 2 collections.',
    '  Left out, as no part of a table: "._Account.json", "notes.txt"',
    '  Read in spite of a broken link: "Price list.json", "Price list_3.part.json"',
    '  Linked to, but missing: "Price list_2.part.json"',
    '',
  ])
  const db = open({ password: 'pw' })
  const store = await db.store()
  expect((await store.info()).collections.map(({ pending, indexes }) => [pending, indexes[0].fields])).toEqual([
    [1, ['remoteId']],
    [0, ['remoteId']],
  ])
  for (const [table, items] of Object.entries(OLD_TABLES)) expect(await db.findItems(table)).toEqual(items)
})

test.each([
  ['cut short', last([record('z')]).slice(0, -9), 'cut short'],
  ['empty', '', 'is empty'],
  ['some other JSON', '{"theme":"dark"}', 'no LocalDB file'],
  ['two files in one', last([]) + last([record('z')]), 'more after the end'],
  ['not UTF-8', Buffer.from(last([record('z')]), 'latin1'), '--encoding'],
  ['under a wrong id', '{"system":{},"records":{"x":{"localId":"y"}}}', 'not a record with that localId'],
  ['with a bad remoteId', last([{ localId: 'z', remoteId: {} }]), 'remoteId'],
  ['with one remoteId twice', last([record('y'), { ...record('y'), localId: 'z' }]), 'same remoteId as "y"'],
  ['with a long number', '{"system":{},"records":{"x":{"n":12345678901234567891}}}', '--big-numbers-as-strings'],
])('a file that is damaged (%s) is named, and no store is left', async (_, content, reason) => {
  const { run, directory } = withOldFolder({ 'Z.json': content })
  const { code, stderr } = await run(IMPORT)
  expect([code, readdirSync(directory)]).toEqual([3, ['old']])
  expect(stderr).toMatch(/old.Z\.json, line 1, column \d+: .* Nothing was imported\./)
  expect(stderr).toContain(reason)
})

test('a store that exists stays as it was after a fault, and --replace keeps the later record', async () => {
  const { ok, run, write, open } = withOldFolder()
  await ok(IMPORT)
  const dump = async () => (await ok(['export', 'data/sales'])).stdout
  const before = await dump()
  const later = { ...record('a', true), entity: { name: 'Later' } }
  write('old/A.json', oldFile(['', 'A.json', ''], [record('new')]))
  write('old/Account_12.part.json', oldFile(['', '', ''], [later]))
  expect((await run(IMPORT)).stderr).toMatch(/Account_2\.part\.json.*"a" is already in the table.*--replace/)
  expect(await dump()).toBe(before)
  expect((await ok([...IMPORT, '--replace'])).stderr).toContain('replaced one with the same id: 6')
  expect(await open().getItem('Account', 'R-a')).toEqual(later)
})

test('other encodings, long numbers and records without their localId are read', async () => {
  const { ok, open } = withOldFolder({
    'Y.JSON': Buffer.from(`\ufeff${oldFile(['', 'Y.JSON', ''], [record('y')])}`, 'utf16le'),
    'Z.json': '{"records":{"7":{"localId":7},"x":{"_id":12345678901234567891}},"remoteIds":{"R":"gone"},"system":{}}',
  })
  expect((await ok([...IMPORT, '--big-numbers-as-strings'])).stderr).toContain('disagrees with the records: "Z.json"')
  const db = open()
  expect(await db.findItems('Y')).toEqual([record('y')])
  expect(await db.findItems('Z')).toEqual([{ localId: '7' }, { localId: 'x', _id: '12345678901234567891' }])
})

test.each([
  [['import', 'data/sales', '.'], 3, 'holds no LocalDB files'],
  [['import', 'data/sales', 'Account', 'old'], 2, 'leave out the collection'],
  [[...IMPORT, '--no-track'], 2, 'A folder takes only'],
])('%j is refused', async (args, code, message) => {
  expect(await withOldFolder().run(args)).toMatchObject({ code, stderr: expect.stringContaining(message) })
})
