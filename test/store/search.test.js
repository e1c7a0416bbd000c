import { expect, test } from 'vitest'
import { expectError, ids, newCollection } from '../support/stores.js'

const search = ['name', 'notes', 'people.name']

test('finds by the start of each word, in any field, and ranks', async () => {
  const items = await newCollection({ search }, [
    { _id: 'passing', name: 'Officine Srl', notes: 'a long note that only at its very end speaks of Pisa' },
    { _id: 'longer', name: 'Pisano Srl' },
    { _id: 'named', name: 'Pisa Srl' },
    { _id: 'other', name: 'Lucca Spa', hidden: 'Pisa' },
    ...Array(10).fill({ name: 'Filler' }),
  ])
  const ranked = ids(await items.search('pisa sr'))
  expect([ranked[0], ranked.slice(1).sort()]).toEqual(['named', ['longer', 'passing']])
  expect(ids(await items.search('pisa', { limit: 1 }))).toEqual(['named'])
  expect(await items.search('isa')).toEqual([])
})

test('is blind to case and accents, whichever side has them', async () => {
  const pairs = [
    ['Città', 'CITTA'],
    ['Cafe\u0301', 'café'],
    ['Łódź', 'lodz'],
    ['Straße', 'strasse'],
    ['Øresund', 'oresund'],
    ['Đà Nẵng', 'da nang'],
    ['İzmir Iğdır', 'izmir igdir'],
    ['Αθήνα', 'ΑΘΗΝΑ'],
    ['Ёлка', 'елка'],
    ['مُحَمَّد', 'محمد'],
  ]
  const items = await newCollection(
    { search },
    pairs.flatMap((pair, n) => pair.map((name, side) => ({ _id: `${n}${side}`, name }))),
  )
  for (const [n, pair] of pairs.entries()) {
    for (const text of pair) expect(ids(await items.search(text)).sort(), text).toEqual([`${n}0`, `${n}1`])
  }
})

test('what a person types is never syntax', async () => {
  const items = await newCollection({ search }, [
    { _id: 'a', name: "O'Brien AND sons", notes: 'near: the e-mail' },
    { _id: 'b', name: 'not or' },
  ])
  for (const [text, expected] of [
    ["o'brien", ['a']],
    ['AND', ['a']],
    ['NOT', ['b']],
    ['sons OR not', []],
    ['NEAR(the', ['a']],
    ['"sons', ['a']],
    ['-sons^ *', ['a']],
    ['t0:sons', []],
    ['e-mail\0', ['a']],
    ['" \\ * ( ) \u0301 \ud800 😀', []],
    ['', []],
  ]) {
    expect(ids(await items.search(text)), text).toEqual(expected)
  }
  await expectError(items.search('x'.repeat(10_001)), 'LIMIT_EXCEEDED')
})

test('reads strings and whole numbers through arrays and objects, but not keys', async () => {
  const items = await newCollection({ search }, [
    { _id: 'a', people: [{ name: 'Ada' }, { name: ['Bo'] }], notes: { label: ['inner', { zip: 56121 }, true] } },
  ])
  for (const text of ['ada bo', 'inner', '561']) expect(ids(await items.search(text))).toEqual(['a'])
  for (const text of ['label', 'true', '1', 'null']) expect(await items.search(text)).toEqual([])
})

test('follows updates and removals', async () => {
  const items = await newCollection({ search }, [{ _id: 'a', name: 'Før' }])
  await items.update('a', { $set: { name: 'after' } })
  await items.update('a', { $set: { other: 1 } })
  expect([await items.search('for'), ids(await items.search('after'))]).toEqual([[], ['a']])
  await items.remove('a')
  await items.insert({ name: 'unrelated' })
  expect(await items.search('after')).toEqual([])
})

test('applies the filter before the limit', async () => {
  const items = await newCollection(
    { search },
    Array.from({ length: 90 }, (_, n) => ({ _id: `n${n + 10}`, name: 'same', tags: [n % 30] })),
  )
  expect(await items.search('same', { filter: { tags: 29 }, limit: 2, fields: [] })).toEqual([
    { _id: 'n39' },
    { _id: 'n69' },
  ])
})

test('says so when the collection has no search fields', async () => {
  await expectError((await newCollection()).search('x'), 'INVALID_ARGUMENT', 'no search fields')
})
