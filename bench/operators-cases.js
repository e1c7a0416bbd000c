// The cases of operators.js. Each takes a size, and gives what to store and the call to measure. The stored document
// and the call's argument both grow with the size, so that a cost of one for each of the other shows.
const list = (n, make = (index) => index) => Array.from({ length: n }, (_, index) => make(index))
const object = (n, make) => Object.fromEntries(list(n, (index) => [`k${index}`, make(index)]))
const words = (n, from = 0) => list(n, (index) => `w${from + index}`)
const records = (n, from = 0) => list(n, (index) => ({ id: from + index, name: `w${from + index}` }))
const keyed = (n) => list(n, (index) => ({ [`k${index}`]: index }))
/** For what a limit keeps to 500 conditions or 256 words. */
const few = (n) => Math.min(Math.ceil(n / 100), 200)

const update = (document, operators) => ({ document, run: (items) => items.update('a', operators) })

export const UPDATES = {
  '`$set`, many paths': (n) => update(object(n, Number), { $set: object(n, String) }),
  '`$set`, many positions': (n) =>
    update({ v: [] }, { $set: Object.fromEntries(list(n, (index) => [`v.${index}`, index])) }),
  '`$unset`': (n) => update(object(n, Number), { $unset: object(n, () => true) }),
  '`$inc`': (n) => update(object(n, Number), { $inc: object(n, () => 1) }),
  '`$push`': (n) => update({ v: records(n) }, { $push: { v: { $each: records(n) } } }),
  '`$addToSet`, strings': (n) => update({ v: words(n) }, { $addToSet: { v: { $each: words(n, n / 2) } } }),
  '`$addToSet`, objects': (n) => update({ v: records(n) }, { $addToSet: { v: { $each: records(n, n / 2) } } }),
  '`$pull`, `$in` strings': (n) => update({ v: words(n) }, { $pull: { v: { $in: words(n, n / 2) } } }),
  '`$pull`, `$in` objects': (n) => update({ v: records(n) }, { $pull: { v: { $in: records(n, n / 2) } } }),
  '`$pull`, a large object': (n) => update({ v: records(n) }, { $pull: { v: { $eq: object(n, Number) } } }),
  '`$pull`, a filter': (n) => update({ v: records(n) }, { $pull: { v: { id: { $in: list(n / 2) } } } }),
  'A function': (n) => update({ v: records(n) }, ({ v }) => ({ v: v.reverse() })),
}

/** Each is `[value, condition]`, and is tried with and without an index. */
export const FILTERS = {
  '`$eq`, an array': (n) => [records(n), { $eq: records(n) }],
  '`$eq`, a large object': (n) => [records(n), { $eq: object(n, Number) }],
  '`$ne`': (n) => [words(n), { $ne: words(n, 1) }],
  '`$gt`, `$gte`, `$lt`, `$lte`': (n) => [list(n), { $gt: n - 2, $gte: n - 1, $lt: n, $lte: n }],
  '`$gt`, a long string': (n) => [words(n), { $gt: 'x'.repeat(10 * n) }],
  '`$in`, strings': (n) => [words(n), { $in: words(n, n - 1) }],
  '`$in`, objects': (n) => [records(n), { $in: records(n, n - 1) }],
  '`$in`, arrays': (n) => [list(n, (index) => [index]), { $in: list(n, (index) => [n - 1 + index]) }],
  '`$nin`, strings': (n) => [words(n), { $nin: words(n, n) }],
  '`$nin`, objects': (n) => [records(n), { $nin: records(n, n) }],
  '`$exists`, `$size`': (n) => [records(n), { $exists: true, $size: n }],
  '`$regex`': (n) => [words(n), { $regex: `^w${n - 1}$` }],
  '`$all`, 20 values': (n) => [words(n), { $all: words(20, n - 20) }],
  '`$all`, many values': (n) => [words(200), { $all: words(few(n)) }],
  '`$elemMatch`': (n) => [records(n), { $elemMatch: { id: { $in: list(n, (index) => n - 1 + index) } } }],
  '`$not`': (n) => [words(n), { $not: { $in: words(n, n) } }],
}

const find = (document, filter, options) => ({ document, run: (items) => items.find(filter, options) })
const logical = (operator) => (n) => find({ v: 1 }, { [operator]: list(few(n), (index) => ({ v: { $ne: -index } })) })

export const READS = {
  '`$and`': logical('$and'),
  '`$or`': logical('$or'),
  '`$nor`': logical('$nor'),
  '`$in`, objects, over many documents': (n) => ({
    documents: records(n).map((v) => ({ v })),
    run: (items) => items.count({ v: { $in: records(n, n / 2) } }),
  }),
  'A path through an array': (n) => find({ v: records(n) }, { 'v.id': { $in: list(n, (index) => n - 1 + index) } }),
  'A position in an array': (n) => find({ v: records(n) }, { [`v.${n - 1}.id`]: n - 1 }),
  '`fields`': (n) => find(object(n, Number), {}, { fields: Object.keys(object(n, Number)) }),
  '`fields`, through an array': (n) => find({ v: keyed(n) }, {}, { fields: list(n, (index) => `v.k${index}`) }),
  '`sort`, by an array': (n) => find({ v: [{ a: words(n) }, ...records(n)] }, {}, { sort: { v: 1 }, limit: 1 }),
  '`distinct`': (n) => ({ document: { v: [...records(n), { a: words(n) }] }, run: (items) => items.distinct('v') }),
  '`search`, many words': (n) => ({
    declaration: { search: ['v'] },
    document: { v: words(200) },
    run: (items) => items.search(words(few(n)).join(' ')),
  }),
}

/** Stands for any schema that transforms, so that the time is the store's own. */
const doubling = {
  '~standard': {
    version: 1,
    vendor: 'bench',
    validate: ({ v }) => ({ value: { v: v.map((item) => ({ ...item, id: 2 * item.id })) } }),
  },
}

/** Each is `[declaration, make]`. Two documents are inserted, and one is replaced and removed. */
export const DECLARATIONS = {
  'An index on an array': [{ indexes: ['v'] }, (n, from) => ({ v: words(n, from) })],
  'An index through an array': [{ indexes: ['v.id'] }, (n, from) => ({ v: records(n, from) })],
  'An index with a position': [{ indexes: ['v.0.id'] }, (n, from) => ({ v: records(n, from) })],
  'An index on two arrays': [{ indexes: [['v', 'w']] }, (n, from) => ({ v: words(n, from), w: words(n, from) })],
  'A unique index on an array': [{ indexes: [{ fields: ['v'], unique: true }] }, (n, from) => ({ v: words(n, from) })],
  'A unique index on a field and an array': [
    { indexes: [{ fields: ['w', 'v'], unique: true }] },
    (n, from) => ({ v: words(n, from), w: 1 }),
  ],
  'A unique index on two arrays': [
    { indexes: [{ fields: ['v', 'w'], unique: true }] },
    (n, from) => ({ v: words(n), w: words(n, from) }),
  ],
  'Search in a text': [{ search: ['v'] }, (n, from) => ({ v: words(n, from).join(' ø') })],
  'Search in an array': [{ search: ['v'] }, (n, from) => ({ v: records(n, from) })],
  'Search through an array': [{ search: ['v.name'] }, (n, from) => ({ v: records(n, from) })],
  'A schema that transforms': [{ schema: doubling }, (n, from) => ({ v: records(n, from) })],
}

/** Each is `[declaration, make]`, for a collection of that many small documents. */
export const COLLECTIONS = {
  'An index': [{ indexes: ['v'] }, (index) => ({ v: index % 7 })],
  'A unique index': [{ indexes: [{ fields: ['v'], unique: true }] }, (index) => ({ v: index })],
  'A unique index on a shared element and a field': [
    { indexes: [{ fields: ['v', 'w'], unique: true }] },
    (index) => ({ v: ['shared'], w: index }),
  ],
  'A unique index on a shared field and an array': [
    { indexes: [{ fields: ['w', 'v'], unique: true }] },
    (index) => ({ v: [index], w: 'shared' }),
  ],
  'A unique index on a shared array and another': [
    { indexes: [{ fields: ['w', 'v'], unique: true }] },
    (index) => ({ v: [index], w: ['shared'] }),
  ],
  Search: [{ search: ['v'] }, (index) => ({ v: `shared w${index}` })],
}
