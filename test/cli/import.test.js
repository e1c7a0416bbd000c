import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { openStore } from '../../dist/node.js'
import { EARTHQUAKES, jsonLines, workspace } from './helpers.js'

const many = (count) => Array.from({ length: count }, (_, n) => ({ _id: `n${n}`, n, text: 'x'.repeat(1000) }))

test('real earthquakes go into an encrypted store, and are found by index and by text', async () => {
  const { ok, lines, info } = workspace()
  const secret = { env: { HAVERSACK_PASSWORD: 'correct horse' } }
  const flags = ['--path', 'features', '--id', 'id', '--index', 'properties.mag', '--search', 'properties.place']
  const { stderr } = await ok(['import', 'data/geo', 'quakes', EARTHQUAKES, ...flags], secret)
  expect(stderr).toContain('Imported 1,707 documents')
  expect((await info('data/geo', secret)).encrypted).toBe(true)

  const { features } = JSON.parse(readFileSync(EARTHQUAKES, 'utf8'))
  const idsWhere = (wanted) => new Set(features.filter(({ properties }) => wanted(properties)).map(({ id }) => id))
  const find = (...args) => lines(['find', 'data/geo', 'quakes', ...args], secret)
  const ids = async (...args) => new Set((await find(...args)).map(({ _id }) => _id))
  const strong = '{"properties.mag": {"$gte": 5}}'
  expect(await ids(strong)).toEqual(idsWhere(({ mag }) => mag >= 5))
  expect((await find(strong, '--explain'))[0]).toMatchObject({ scan: false })
  expect(await ids('--search', 'alask')).toEqual(idsWhere(({ place }) => /\balask/i.test(place)))
})

test('with no password and no terminal the store is plain, and it says so', async () => {
  const { fill, info } = workspace()
  expect((await fill('s', 'c', [{ a: 1 }])).stderr).toContain('not encrypted')
  expect((await info('s')).encrypted).toBe(false)
})

test('an empty password variable makes no store', async () => {
  const { run, directory } = workspace()
  const result = await run(['import', 's', 'c', '-'], { input: '{}', env: { HAVERSACK_PASSWORD: '' } })
  expect(result).toMatchObject({ code: 4, stderr: expect.stringContaining('set but empty') })
  expect(readdirSync(directory)).toEqual([])
})

test('a failed import removes the store and the directories it made', async () => {
  const { run, write, directory } = workspace()
  write('in.txt', `${jsonLines(many(3000))}{"secret": oops}`)
  const { code, stderr } = await run(['import', 'a/b/s', 'c', 'in.txt'], { env: { HAVERSACK_PASSWORD: 'pw' } })
  expect(code).toBe(3)
  expect(stderr).toBe('error: in.txt, line 3001, column 12: Expected a JSON value. Nothing was imported.\n')
  expect(readdirSync(directory)).toEqual(['in.txt'])
})

test('a failed import leaves an existing store as it was', async () => {
  const { run, ok, fill } = workspace()
  await fill('s', 'c', [{ _id: 'n0', kept: true }])
  const before = await ok(['export', 's'])
  const input = `${jsonLines(many(3000))}{`
  expect((await run(['import', 's', 'c', '-', '--replace', '--index', 'n'], { input })).code).toBe(3)
  expect(await ok(['export', 's'])).toEqual(before)
})

test('a duplicate id is refused by place, unless it may replace', async () => {
  const { run, fill, lines } = workspace()
  const documents = [...many(700), { _id: 'n3', n: -1 }]
  const { code, stderr } = await run(['import', 's', 'c', '-'], { input: jsonLines(documents) })
  expect(code).toBe(3)
  expect(stderr).toMatch(/line 701, column 1: The id "n3" .*--replace/)
  expect((await fill('s', 'c', documents, '--replace')).stderr).toContain('replaced one with the same id: 1')
  expect(await lines(['find', 's', 'c', '{"_id":"n3"}'])).toEqual([{ _id: 'n3', n: -1 }])
})

test('a breach of a unique index is named by place and field, not by value', async () => {
  const input = jsonLines([{ email: 'ada@example.org' }, { email: 'x' }, { email: 'ada@example.org' }])
  const { code, stderr } = await workspace().run(['import', 's', 'c', '-', '--unique', 'email'], { input })
  expect(code).toBe(3)
  expect(stderr).toMatch(/line 3, .*email/)
  expect(stderr).not.toContain('ada@')
})

test("an app's store keeps its indexes, search fields and version", async () => {
  const { directory, fill, info, lines } = workspace()
  const collections = {
    people: { indexes: [{ fields: ['email'], unique: true }], search: ['name'] },
    pets: { indexes: ['kind'] },
  }
  await (await openStore({ name: 'app', directory, collections, version: 3 })).close()
  await fill(
    'app',
    'people',
    [{ _id: 'a', name: 'Ada', email: 'a' }],
    '--index',
    'email',
    '--index',
    'city,age',
    '--search',
    'bio',
  )
  const after = await info('app')
  const [people, pets] = ['people', 'pets'].map((name) => after.collections.find((c) => c.name === name))
  expect(after.version).toBe(3)
  expect(people.indexes).toHaveLength(2)
  expect(people.indexes).toContainEqual({ fields: ['email'], unique: true })
  expect(people.indexes).toContainEqual({ fields: ['city', 'age'], unique: false })
  expect(people.search.sort()).toEqual(['bio', 'name'])
  expect(pets.indexes).toEqual([{ fields: ['kind'], unique: false }])
  expect(await lines(['find', 'app', 'people', '--search', 'ada', '--count'])).toEqual([1])
})

test('imported documents are pending unless --no-track', async () => {
  const { fill, info } = workspace()
  await fill('s', 'c', [{}, {}])
  await fill('s', 'c', [{}, {}, {}], '--no-track')
  expect((await info('s')).collections).toMatchObject([{ count: 5, pending: 2 }])
})

test.skipIf(process.platform === 'win32').each(['SIGINT', 'SIGTERM'])('%s undoes the import', async (signal) => {
  const { start, run, directory } = workspace()
  const { child, done } = start(['import', 'data/s', 'c', '-'])
  // More than any pipe or read-ahead holds, so the transaction is under way once it has been taken.
  await new Promise((resolve) => child.stdin.write(jsonLines(many(5000)), resolve))
  expect((await run(['info', 'data/s'])).code).toBe(6)
  child.kill(signal)
  child.stdin.end()
  expect(await done).toMatchObject({ signal, stderr: 'Interrupted. Nothing was imported.\n' })
  expect(readdirSync(directory)).toEqual([])
})

test('an input far larger than the heap streams, with the values around its array', async () => {
  const { ok, write } = workspace()
  const array = JSON.stringify(many(50_000))
  write('big.json', `{"blob":"${'x'.repeat(50e6)}","other":${array},"items":${array}}`)
  const env = { NODE_OPTIONS: '--max-old-space-size=40' }
  expect((await ok(['import', 's', 'c', 'big.json', '--path', 'items'], { env })).stderr).toContain('50,000 documents')
})

test('a PouchDB dump leaves nothing in the temporary directory, whether it loads or not', async () => {
  const { run, directory } = workspace()
  const docs = many(2000).map((document) => ({ ...document, _rev: '1-a' }))
  const options = (tail) => ({ input: jsonLines([{ docs }]) + tail, env: { TMPDIR: directory } })
  expect((await run(['import', join('data', 's'), 'c', '-'], options('{'))).code).toBe(3)
  expect((await run(['import', join('data', 's'), 'c', '-'], options(''))).stderr).toContain('2,000 documents')
  expect(readdirSync(directory)).toEqual(['data'])
})
