import fc from 'fast-check'

const record = (shape) => fc.record(shape, { requiredKeys: [], noNullPrototype: true })
const list = (item, maxLength = 3) => fc.array(item, { maxLength })
const keyed = (key, value) => fc.tuple(key, value).map(([name, member]) => ({ [name]: member }))

function filtersOf(condition) {
  return fc.letrec((tie) => ({
    filter: fc.oneof(
      { maxDepth: 3 },
      { arbitrary: condition, weight: 4 },
      fc.tuple(condition, condition).map(([a, b]) => ({ ...a, ...b })),
      keyed(fc.constantFrom('$and', '$or', '$nor'), fc.array(tie('filter'), { minLength: 1, maxLength: 3 })),
    ),
  })).filter
}

const RELATIONS = fc.constantFrom('$gt', '$gte', '$lt', '$lte')

function operatorsOn(value, comparable, ...more) {
  const plain = fc.oneof(
    keyed(fc.constantFrom('$eq', '$ne'), value),
    keyed(RELATIONS, comparable),
    fc.tuple(keyed(RELATIONS, comparable), keyed(RELATIONS, comparable)).map(([a, b]) => ({ ...a, ...b })),
    keyed(fc.constantFrom('$in', '$nin'), list(value)),
    fc.constantFrom({ $regex: '^a' }, { $regex: 'B$', $options: 'i' }, { $exists: true }, { $exists: false }),
    ...more,
  )
  return fc.oneof({ arbitrary: plain, weight: 5 }, keyed(fc.constant('$not'), plain))
}

/**
 * Documents and filters on which mingo agrees with MongoDB. It departs on arrays within arrays, on null and $size
 * through an array of objects, and on $all of a scalar; filters.test.js pins those cases.
 */
export const tame = (() => {
  const comparable = fc.constantFrom(0, 1, 2, -1.5, 'a', 'ab', 'b', '1', '', true, false)
  const scalar = fc.oneof({ arbitrary: comparable, weight: 6 }, fc.constant(null))
  const pair = record({ x: scalar, y: scalar })
  const value = fc.oneof(scalar, scalar, list(scalar))
  const size = keyed(fc.constant('$size'), fc.nat(2))
  const onElement = fc.oneof(keyed(RELATIONS, comparable), keyed(fc.constant('$in'), list(comparable)))
  const condition = fc.oneof(
    keyed(
      fc.constantFrom('a', 'b', 'o.x', 'tags', 'tags.0', 'people.1.x'),
      fc.oneof(value, operatorsOn(scalar, comparable, size)),
    ),
    keyed(fc.constantFrom('people.x', 'people.y'), fc.oneof(comparable, operatorsOn(comparable, comparable))),
    keyed(fc.constant('tags'), keyed(fc.constant('$all'), fc.array(comparable, { minLength: 1, maxLength: 2 }))),
    keyed(fc.constant('tags'), keyed(fc.constant('$elemMatch'), onElement)),
    keyed(
      fc.constant('people'),
      keyed(fc.constant('$elemMatch'), fc.record({ x: onElement, y: operatorsOn(scalar, comparable) })),
    ),
    keyed(fc.constantFrom('o', 'people'), pair),
  )
  return {
    document: record({ a: value, b: scalar, o: pair, tags: list(scalar), people: list(pair) }),
    filter: filtersOf(condition),
    paths: ['a', 'b', 'o', 'o.x', 'tags', 'tags.0', 'people.x', 'people.y', 'people.1.x'],
  }
})()

/** Any shape at any path, with numeric keys and awkward values. */
export const wild = (() => {
  const comparable = fc.constantFrom(
    0,
    1,
    0.1,
    -1e300,
    2 ** 60,
    2 ** 60 + 256,
    'a',
    'ab',
    '',
    '\0',
    'a"',
    '[]',
    '\ud800',
    '\uffff',
    '😀',
    true,
    false,
  )
  const scalar = fc.oneof({ arbitrary: comparable, weight: 6 }, fc.constant(null))
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof({ maxDepth: 3 }, scalar, list(tie('value')), record({ a: tie('value'), 0: tie('value') })),
  }))
  const operand = fc.oneof(scalar, scalar, list(scalar, 1), record({ a: scalar }))
  const paths = ['a', 'b', 'c', 'a.a', 'a.0', 'a.1.a', 'a.a.a', 'a.0.0', 'a.a.0']
  const simple = operatorsOn(operand, comparable)
  const operators = operatorsOn(
    operand,
    comparable,
    keyed(fc.constant('$size'), fc.nat(2)),
    keyed(fc.constant('$all'), list(operand, 2)),
    keyed(fc.constant('$elemMatch'), fc.oneof(simple, keyed(fc.constantFrom('a', '0', 'a.a'), simple))),
  )
  return {
    document: record({ a: value, b: scalar, c: fc.constantFrom(0, 1, 'a') }),
    filter: filtersOf(keyed(fc.constantFrom(...paths), fc.oneof(operand, operators, operators))),
    paths,
  }
})()
