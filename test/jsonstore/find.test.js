import fc from 'fast-check'
import { JSONStore } from 'haversack/jsonstore'
import { expect, test, vi } from 'vitest'
import { codeOf, idsOf, newCollection, PEOPLE } from './helpers.js'

const EXACT = { exact: true }
const each = (field, values) => values.map((value) => ({ [field]: value }))

/** Each case is a query, the ids that it finds, and perhaps options. */
async function expectFinds(find, cases) {
  for (const [query, ids, options] of cases) {
    expect(await idsOf(find(query, options)), JSON.stringify([query, options])).toEqual(ids)
  }
}
const finder = (collection) => collection.find.bind(collection)

test('text matches by "contains, ignoring case", and no character is special', async () => {
  const names = ['Carlos', 'car', "O'Hara", '50%_off', 'ÉMILE [é]*', 'ΟΔΟΣ', 'a\0"b', '']
  const people = await newCollection(PEOPLE, [...each('name', names), {}])
  await expectFinds(finder(people), [
    [{ NAME: 'AR' }, [1, 2, 3]],
    [{ name: 'car' }, [2], EXACT],
    [{ name: 'carlos' }, [], EXACT],
    [{ name: "'h" }, [3]],
    [{ name: 'ohara' }, []],
    [{ name: '%' }, [4]],
    [{ name: '_' }, [4]],
    [{ name: 'émile [É]*' }, [5]],
    [{ name: 'é?' }, []],
    [{ name: 'é*' }, []],
    [{ name: 'οδος' }, [6]],
    [{ name: '\0"' }, [7]],
    [{ name: 'é'.repeat(30_000) }, []],
    [{ name: '' }, [1, 2, 3, 4, 5, 6, 7, 8]],
    [{ name: '' }, [8], EXACT],
    [{ name: 'inf' }, []],
  ])
})

test('numbers match as text when fuzzy, and by the type of their field when exact', async () => {
  const people = await newCollection({ n: 'integer', r: 'number', s: 'string', b: 'boolean' }, [
    { n: 1, r: 1, s: 1, b: true },
    { n: 21, r: 0.1 + 0.2, s: '01', b: false },
    { n: '01', r: '2.50', s: true, b: 'true' },
    { n: 'one', r: 9e-7, b: '1' },
    { n: '12345678901234567890' },
    { n: '12345678901234567891' },
  ])
  await expectFinds(finder(people), [
    [{ n: 21 }, [2]],
    [{ n: 1 }, [1, 2, 3, 5, 6]],
    [{ n: '1' }, [1, 3], EXACT],
    [{ n: 'one' }, [4], EXACT],
    [{ n: '12345678901234567891' }, [6], EXACT],
    [{ r: '1.0' }, [1]],
    [{ r: '.0', n: 1 }, []],
    [{ r: 0.1 + 0.2 }, [2]],
    [{ r: 9e-7 }, [4]],
    [{ r: 2.5 }, [3], EXACT],
    [{ s: 1 }, [1, 3], EXACT],
    [{ b: true }, [1, 4], EXACT],
    [{ b: 0 }, [2]],
    [{ b: 'true' }, [3]],
    [{ _id: 1 }, [1]],
    [{ _ID: '2', n: 2 }, [2]],
  ])
})

test('a field is a path in any case, through arrays, whose values are kept apart', async () => {
  const odd = ['__proto__', '', '0', `it's "a" $\\[;`, '地震']
  const fields = Object.fromEntries(['a.b', 'c.d', 'tags', ...odd].map((name) => [name, 'string']))
  const people = await newCollection(fields, [
    { a: [{ b: 'x' }, { B: 'y' }], c: [{ d: 'first' }, [{ d: 'deep' }]] },
    { 'A.b': 'x', a: { b: 'Y' }, tags: ['red', null, { tags: 'no' }] },
    { a: { b: { x: 'x' } }, tags: [], ...Object.fromEntries(odd.map((name) => [name, ['odd', 'too']])) },
  ])
  await expectFinds(finder(people), [
    [{ 'a.b': 'x' }, [1, 2], EXACT],
    [{ 'a.b': 'y' }, [1], EXACT],
    [{ 'a.b': 'y' }, [1, 2]],
    [{ 'a.b': '-' }, []],
    [{ 'a.b': '"' }, []],
    [{ 'c.d': 'first', 'a.b': 'y' }, [1], EXACT],
    [{ 'c.d': 'deep' }, [1]],
    [{ tags: 'red' }, [2], EXACT],
    [{ tags: 'no' }, []],
    [Object.fromEntries(odd.map((name) => [name, 'odd'])), [3], EXACT],
    ...odd.map((name) => [Object.fromEntries([[name, 'OD']]), [3]]),
  ])
})

test('a collection can have more search fields than the store has indexes', async () => {
  const names = Array.from({ length: 200 }, (_, index) => `f${index}`)
  const all = (value) => Object.fromEntries(names.map((name) => [name, value]))
  const people = await newCollection(all('integer'), [all(1), all([2, 3])])
  await people.replace({ _id: 1, json: all(4) })
  await expectFinds(finder(people), [
    [all(3), [2], EXACT],
    [all(4), [1]],
  ])
})

test('an array of queries gives its results in query order, under one limit and sort', async () => {
  const people = await newCollection(PEOPLE, each('name', ['a', 'b', 'ab', 'c']))
  const queries = each('name', ['b', 'a'])
  await expectFinds(finder(people), [
    [queries, [2, 3, 1]],
    [queries, [3, 1], { limit: 2, offset: 1 }],
    [queries, [1, 3], { sort: [{ name: 'asc' }], limit: 2 }],
    [queries, [3, 2], { limit: -2 }],
    [
      [{ name: 'c' }, {}],
      [4, 1, 2, 3],
    ],
    [[...each('name', new Array(1200).fill('none')), { name: 'c' }], [4]],
    [[], []],
  ])
  expect(await idsOf(people.findById([3, 9, 1, 3]))).toEqual([3, 1])
})

test('sort, limit and offset', async () => {
  const people = await newCollection({ ...PEOPLE, 'home.city': 'string' }, [
    { name: 'b', age: 10, home: [{ city: 'z' }, { city: 'a' }] },
    { name: 'B', age: 9, home: { city: 'm' } },
    { name: 'b', age: '11' },
    { name: 'a', age: 9 },
  ])
  await expectFinds(finder(people), [
    [{}, [2, 4, 3, 1], { sort: [{ NAME: 'Asc' }, { age: 'DESC' }] }],
    [{}, [3, 1, 2, 4], { sort: [{ age: 'desc' }] }],
    [{}, [3, 4, 2, 1], { sort: [{ 'home.city': 'asc' }] }],
    [{ name: 'b' }, [1], { sort: [{ age: 'asc' }], limit: 1, offset: 1 }],
    [{ age: 9 }, [4, 2], { sort: [{ name: 'desc' }], exact: true }],
    [{}, [], { limit: 0 }],
    [{}, [1, 2, 3, 4], { limit: '2', offset: 1, sort: [] }],
    [{}, [4], { limit: 1e30, offset: 3 }],
    [{ name: 'b' }, [3, 2], { limit: -2, sort: [{ name: 'asc' }] }],
  ])
})

test('filter gives flat rows of strings, without repeats', async () => {
  const fields = { first_name: 'string', age: 'integer', active: 'boolean', 'pets.name': 'string' }
  const people = await newCollection(fields, [], { additionalSearchFields: { tag: 'string' } })
  const person = { First_Name: 'a', age: 38, active: true, pets: [{ name: 'x' }, { name: 'y' }] }
  await people.add([person, person, { active: false }], { additionalSearchFields: { tag: 'red' } })
  expect(await people.findAll({ filter: ['FIRST_NAME', 'age', 'active', 'pets.name', 'tag'] })).toStrictEqual([
    { first_name: 'a', age: '38', active: '1', 'pets.name': 'x-@-y', tag: 'red' },
    { active: '0', tag: 'red' },
  ])
  expect(await people.find({ _id: 2 }, { filter: ['_id', 'json', '_deleted', '_operation', '_dirty'] })).toEqual([
    { _id: 2, json: person, _deleted: '0', _operation: 'add', _dirty: expect.stringMatching(/^\d{13}/) },
  ])
})

test('what find, findById and count refuse', async () => {
  const people = await newCollection()
  const refusals = [
    ...[undefined, 1, 'a', { name: null }, { name: [] }, [1]].map((query) => [6, query]),
    ...[{ city: 'x' }, [{}, { city: 'x' }], [{ name: {} }], { json: 1 }, { constructor: 1 }].map((query) => [
      22,
      query,
    ]),
    [-9, 1, { offset: 1 }],
    [-8, {}, { limit: 1, offset: -1 }],
    [-8, {}, { limit: -1, offset: 0 }],
    ...[{ name: 'asc' }, [{}], [{ name: 'asc', age: 'asc' }], [{ name: 'up' }], [{ city: 'asc' }], ['name']].map(
      (sort) => [28, {}, { sort }],
    ),
    ...[true, 'name', ['city'], [1]].map((filter) => [29, {}, { filter }]),
  ]
  for (const [code, query, options] of refusals) expect(await codeOf(people.find(query, options))).toBe(code)
  for (const ids of [null, '1', {}, [], [1, '2'], [1.5]]) expect(await codeOf(people.findById(ids))).toBe(27)
  expect([await codeOf(people.count({ city: 'x' })), await codeOf(people.count([{}]))]).toEqual([22, 6])
})

test('count counts live matches, and takes callbacks in either argument', async () => {
  const people = await newCollection(PEOPLE, each('name', ['a', 'ab', 'b', 'a']))
  await people.remove(4)
  const onSuccess = vi.fn()
  const counts = [people.count(), people.count(null), people.count({ name: 'A', onSuccess }, null)]
  counts.push(people.count({ name: 'a' }, { exact: true, onSuccess }))
  expect([await Promise.all(counts), onSuccess.mock.calls.flat()]).toEqual([
    [3, 3, 2, 1],
    [2, 1],
  ])
})

test('the operators of a query part', async () => {
  const people = await newCollection({ ...PEOPLE, on: 'boolean' }, [
    { name: 'Anna', age: 1, on: true },
    { name: 'hannah', age: 10, on: false },
    { name: ['x.', 'Émilé'], age: [0, 20] },
    {},
  ])
  const cases = [
    ['equal', 'age', '10', [2], [1, 3]],
    ['equal', 'name', 'Émilé', [3], [1, 2]],
    ['equal', 'on', '0', [2], [1]],
    ['equal', '_id', 4, [4], [1, 2, 3]],
    ['like', 'NAME', 'ANN', [1, 2], [3]],
    ['like', 'name', '.', [3], [1, 2]],
    ['like', 'on', true, [1], [2]],
    ['rightLike', 'name', 'an', [1], [2, 3]],
    ['rightLike', 'name', 'ém', [3], [1, 2]],
    ['leftLike', 'name', 'NA', [1], [2, 3]],
    ['leftLike', 'name', 'LÉ', [3], [1, 2]],
    ['leftLike', 'age', 0, [2, 3], [1]],
    ['lessThan', 'age', 10, [1, 3]],
    ['lessOrEqualThan', 'age', '10', [1, 2, 3]],
    ['greaterThan', 'name', 'B', [2, 3]],
    ['greaterOrEqualThan', 'on', true, [1]],
    ['between', 'age', [1, 10], [1, 2], [3]],
    ['between', 'age', [10, 1], [], [1, 2, 3]],
    ['between', 'age', [1], [1, 2, 3, 4], [1, 2, 3, 4]],
    ['between', 'age', [1, 2, 3], [1, 2, 3, 4], [1, 2, 3, 4]],
    ['inside', 'age', [true, '20'], [1, 3], [2]],
    ['inside', 'age', [], [], [1, 2, 3]],
  ]
  const find = ([operator, field, operand]) => people.advancedFind([JSONStore.QueryPart()[operator](field, operand)])
  for (const [operator, field, operand, ids, others] of cases) {
    await expectFinds(find, [[[operator, field, operand], ids]])
    const opposite = `not${operator[0].toUpperCase()}${operator.slice(1)}`
    if (others) await expectFinds(find, [[[opposite, field, operand], others]])
  }
})

test('parts are plain data, and advancedFind passes over options that it cannot use', async () => {
  const people = await newCollection(PEOPLE, each('age', [1, 2, 3]))
  const part = new JSONStore.QueryPart().greaterThan('age', 1).lessThan('age', 9).lessThan('age', 3)
  expect(part).toBeInstanceOf(JSONStore.QueryPart)
  expect({ ...part }).toEqual({ $greaterThan: [{ age: 1 }], $lessThan: [{ age: 9 }, { age: 3 }] })
  await expectFinds(people.advancedFind.bind(people), [
    [
      [part, { equal: [{ age: 1, _id: 1 }] }],
      [2, 1],
    ],
    [part, [2]],
    ...[[], {}, [{}]].map((all) => [all, [1, 2, 3]]),
    [[], [2, 1], { offset: 1, sort: [{ city: 'asc' }, { age: 'desc' }], filter: ['city'] }],
  ])
  const onSuccess = vi.fn()
  expect(await people.advancedFind([part], { filter: ['age'], onSuccess })).toEqual([{ age: '2' }])
  expect(onSuccess).toHaveBeenCalledOnce()
  expect(await codeOf(people.advancedFind([{ $equal: [{ city: 1 }] }]))).toBe(22)
  for (const bad of [undefined, [{ $near: [] }], [{ age: 1 }], [{ $equal: each('age', new Array(501).fill(1)) }]]) {
    expect(await codeOf(people.advancedFind(bad))).toBe(6)
  }
})

test('a query part can have 500 negated clauses', async () => {
  const people = await newCollection(PEOPLE, [...each('age', [499, 500, [1, 501], [500, 501]]), {}])
  const ages = Array.from({ length: 500 }, (_, age) => ({ age }))
  expect(await idsOf(people.advancedFind([{ $notEqual: ages }]))).toEqual([2, 4])
})

test('whichever index leads, a query gives what its clauses say', async () => {
  const values = fc.array(fc.nat(12), { maxLength: 2 })
  const documents = fc.sample(fc.record({ a: values, b: values, c: fc.nat(12) }), { seed: 1, numRuns: 60 })
  const people = await newCollection({ a: 'integer', b: 'integer', c: 'integer' }, documents)
  const tests = {
    equal: (value, n) => value === n,
    like: (value, n) => String(value).includes(n),
    lessThan: (value, n) => value < n,
  }
  const operators = fc.constantFrom(...Object.keys(tests), 'notEqual', 'notLike')
  const clauses = fc.array(fc.tuple(operators, fc.constantFrom('a', 'b', 'c'), fc.nat(12)), { maxLength: 3 })
  const holds = (json, [operator, field, n]) => {
    const [own, positive] = [[json[field]].flat(), tests[operator]]
    const some = own.some((value) => (positive ?? tests[operator.slice(3).toLowerCase()])(value, n))
    return positive ? some : own.length > 0 && !some
  }
  const property = fc.asyncProperty(clauses, fc.constantFrom(undefined, 5), async (all, limit) => {
    const part = all.reduce((built, [operator, field, n]) => built[operator](field, n), JSONStore.QueryPart())
    const expected = documents.flatMap((json, index) => (all.every((clause) => holds(json, clause)) ? index + 1 : []))
    expect(await idsOf(people.advancedFind([part], { limit }))).toEqual(expected.slice(0, limit))
  })
  await fc.assert(property, { seed: 2, numRuns: 200 })
})
