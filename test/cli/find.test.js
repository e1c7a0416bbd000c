import { expect, test } from 'vitest'
import { tableLines } from '../../src/cli/output/table.ts'
import { workspace } from './helpers.js'

const PEOPLE = [
  { _id: 'a', name: 'Ada Lovelace', age: 36, address: { city: 'London' } },
  { _id: 'b', name: 'Émile Baudot', age: 57, address: { city: 'Paris' } },
  { _id: 'c', name: 'Alan Turing', age: 41, address: { city: 'London' } },
]

test('filters, sorts, pages, picks fields, searches and counts', async () => {
  const { fill, lines } = workspace()
  await fill('s', 'people', PEOPLE, '--index', 'age', '--search', 'name')
  const find = (...args) => lines(['find', 's', 'people', ...args])
  const [ada, emile, alan] = PEOPLE
  expect(await find('{"age": {"$gt": 40}}')).toEqual([emile, alan])
  expect(await find('--sort', 'address.city,-age')).toEqual([alan, ada, emile])
  expect(await find('--sort', 'age:desc', '--offset', '1', '--limit', '1', '--fields', 'age')).toEqual([
    { _id: 'c', age: 41 },
  ])
  expect(await find('--search', 'emil')).toEqual([emile])
  expect(await find('{"age": 41}', '--search', 'a')).toEqual([alan])
  expect(await find('{"address.city": "London"}', '--count')).toEqual([2])
  expect(await find('{"age": 1}')).toEqual([])
  expect(await find('{"name": "x"}', '--explain')).toMatchObject([{ scan: true }])
  expect(await lines(['find', 's', 'people', '-'], { input: '{"age": 36}' })).toEqual([ada])
})

test('a search gives every match unless it is limited', async () => {
  const { fill, lines } = workspace()
  await fill('s', 'c', Array(1200).fill({ text: 'same' }), '--search', 'text')
  expect(await lines(['find', 's', 'c', '--search', 'same'])).toHaveLength(1200)
  expect(await lines(['find', 's', 'c', '--search', 'same', '--count'])).toEqual([1200])
})

test.each([
  [['people', '{age: 3}'], 2, /line 1, column 2: Expected a key/],
  [['people', '{"age": {"$near": 3}}'], 2, /\$near/],
  [['people', '{"age": {"": 3}}'], 2, /did the shell expand/],
  [['people', '{"id": 1895131128281567232}'], 2, /"id".*put it in quotes/],
  [['people', '--limit', 'ten'], 2, /whole number/],
  [['people', '--search', 'a', '--sort', 'age'], 2, /cannot be used with/],
  [['people', '--search', 'a'], 2, /no search fields.*--search FIELD/],
  [['poeple'], 5, /no collection "poeple". The store has "people"/],
])('find %j is refused', async (args, code, message) => {
  const { fill, run } = workspace()
  await fill('s', 'people', PEOPLE)
  const result = await run(['find', 's', ...args])
  expect(result).toMatchObject({ code, stdout: '', stderr: expect.stringMatching(message) })
  expect(result.stderr).not.toMatch(/^\s+at /m)
})

test('control characters leave as escapes, in data and in errors', async () => {
  const { fill, ok, run } = workspace()
  const document = { _id: 'a\x9b\u202e', text: '\x1b[2J\x7f' }
  await fill('s', 'c', [document])
  const { stdout } = await ok(['find', 's', 'c'])
  const { stderr } = await run(['import', 's', 'c', '-'], { input: stdout })
  expect(JSON.parse(stdout)).toEqual(document)
  expect(stderr).toContain('a\\u009b\\u202e')
  expect(stdout + stderr).toMatch(/^[ -~\n]+$/)
})

async function table(...args) {
  const lines = []
  for await (const line of tableLines(...args)) lines.push(line)
  return lines
}

test('a table lines up wide characters and numbers, and escapes controls', async () => {
  const documents = [
    { _id: 'a', at: { city: '東京' }, n: 5 },
    { _id: 'b', at: { city: 'a\nb' }, n: 1200, tags: ['x'] },
  ]
  expect(await table(documents, 80)).toEqual([
    '_id  at.city     n  tags',
    '───  ───────  ────  ─────',
    'a    東京        5',
    'b    a\\nb     1200  ["x"]',
  ])
})

test('a table fits the screen, and names the fields it leaves out', async () => {
  const lines = await table([{ _id: 'a', long: 'x'.repeat(500), more: 'y'.repeat(50), first: 1 }], 50, ['first'])
  expect(lines[0]).toBe('_id  first  long')
  expect(lines[2]).toBe(`a        1  ${'x'.repeat(37)}…`)
  expect(lines.at(-1)).toMatch(/^1 more field .*"more"$/)
})
