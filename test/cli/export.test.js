import { expect, test } from 'vitest'
import { openStore } from '../../dist/node.js'
import { jsonLines, parseLines, workspace } from './helpers.js'

const AWKWARD = [
  { docs: [{ _id: 'inner', text: 'x'.repeat(2e6) }], _id: '0' },
  { _id: '_design/app', _rev: '1-a', _deleted: true },
  { _id: 'couch', total_rows: 1, rows: [{ id: 'a', key: 'a', doc: { _id: 'a' } }] },
  { _id: 'dump', haversackDump: 9, collection: 'other', indexes: [], search: [], end: true },
  JSON.parse('{"_id":"keys","__proto__":{"a":1},"":"\\u0000\\u009b\\ud800\\u2028\\ufeff"}'),
  { _id: 'mongo', a: { $oid: '5f1d7f3e9b1e8a3d4c2b1a09' }, b: [{ $date: { $numberLong: '0' } }], c: '{"$date":1}' },
  { _id: 'numbers', values: [2 ** 63, 1e21, 1.7976931348623157e308, 5e-324, 0.1 + 0.2] },
]

async function appStore(directory) {
  const collections = {
    odd: {},
    people: { indexes: [['city', 'age'], { fields: ['email'], unique: true }], search: ['name'] },
    empty: { indexes: ['a\\.b'] },
  }
  const store = await openStore({ name: 'app', directory, collections, version: 4 })
  await store.collection('odd').insertMany(AWKWARD)
  await store.collection('people').insert({ _id: 'a', name: 'Ada', email: 'a@example.org' })
  await store.close()
}

test('a collection comes back the same, whatever its documents look like', async () => {
  const { directory, ok } = workspace()
  await appStore(directory)
  const { stdout } = await ok(['export', 'app', 'odd'])
  expect(parseLines(stdout)).toEqual(AWKWARD)
  await ok(['import', 'copy', 'odd', '-'], { input: stdout })
  expect((await ok(['export', 'copy', 'odd'])).stdout).toBe(stdout)
})

test('an empty collection comes back too', async () => {
  const { directory, ok, info } = workspace()
  await appStore(directory)
  const input = (await ok(['export', 'app', 'empty'])).stdout
  expect((await ok(['import', 'copy', 'empty', '-'], { input })).stderr).toContain('standard input is empty')
  expect((await info('copy')).collections).toMatchObject([{ name: 'empty', count: 0 }])
})

test('a whole store comes back the same, and may gain a password on the way', async () => {
  const { directory, ok, info, write } = workspace()
  await appStore(directory)
  const secret = { env: { HAVERSACK_PASSWORD: 'pw' } }
  const { stdout } = await ok(['export', 'app'])
  write('app.dump', Buffer.from(`\ufeff${stdout.replaceAll('\n', '\r\n')}`, 'utf16le'))
  await ok(['import', 'copy', 'app.dump'], secret)
  expect((await ok(['export', 'copy'], secret)).stdout).toBe(stdout)
  const { collections } = await info('app')
  expect(await info('copy', secret)).toMatchObject({ encrypted: true, version: 4, collections })
})

const HEADER = { haversackDump: 1, version: 1 }
const HEADING = { collection: 'c', indexes: [], search: [] }
const FOOTER = { end: true, documents: 1 }

test.each([
  [/newer Haversack/, [{ haversackDump: 2 }]],
  [/cut short/, [HEADER, HEADING, { _id: 'a' }]],
  [/holds 0 documents/, [HEADER, HEADING, FOOTER]],
  [/Expected a collection heading/, [HEADER, { _id: 'a' }, FOOTER]],
  [/more after the end/, [HEADER, HEADING, { _id: 'a' }, FOOTER, HEADER]],
  [/Name a collection/, [{ _id: 'a' }]],
])('a dump is refused: %s', async (message, lines) => {
  const { run } = workspace()
  const result = await run(['import', 's', '-'], { input: jsonLines(lines) })
  expect(result).toMatchObject({ code: 3, stderr: expect.stringMatching(message) })
  expect((await run(['info', 's'])).code).toBe(5)
})

test('a dump goes neither into one collection, nor among documents of another version', async () => {
  const { directory, run } = workspace()
  await appStore(directory)
  const input = jsonLines([HEADER, HEADING, { _id: 'a' }, FOOTER])
  expect((await run(['import', 'app', 'c', '-'], { input })).stderr).toContain('Leave out the collection')
  expect((await run(['import', 'app', '-'], { input })).stderr).toContain('the store is at version 4')
})

test('a closed pipe ends the export quietly', async () => {
  const { directory, start } = workspace()
  await appStore(directory)
  const { child, done } = start(['export', 'app'])
  child.stdout.once('data', () => child.stdout.destroy())
  expect(await done).toMatchObject({ code: 0, stderr: '' })
})
