// Compiled, never run: each @ts-expect-error must be needed, and nothing else may fail.
import { fieldPath, HaversackError, openStore, type Store } from 'haversack'
import { z } from 'zod'

function expectType<Expected>(_value: Expected): void {}

const Account = z.object({
  name: z.string(),
  total: z.number().default(0),
  status: z.enum(['open', 'won']),
  since: z.string().optional(),
  address: z.object({ city: z.string() }),
  tags: z.array(z.string()),
  people: z.array(z.object({ name: z.string(), age: z.number() })),
})

const store = await openStore({
  name: 'alice',
  collections: {
    accounts: {
      schema: Account,
      indexes: ['address.city', ['status', 'total'], { fields: ['people.name'], unique: true }],
      search: ['name'],
    },
    loose: { indexes: ['any.path'] },
  },
  version: 2,
  migrations: { 2: (tx) => tx.collection('accounts').updateMany({}, { $set: { old: 1 } }) },
})
// @ts-expect-error an index on a path that the schema lacks
await openStore({ name: 'a', collections: { accounts: { schema: Account, indexes: ['adress.city'] } } })

const accounts = store.collection('accounts')
const fresh = { name: 'Ada', status: 'open' as const, address: { city: 'Pisa' }, tags: [], people: [] }
const stored = await accounts.insert({ ...fresh, since: new Date() })
expectType<{ _id: string; total: number }>(stored)
await accounts.put(stored)
// @ts-expect-error a missing field
await accounts.insert({ name: 'Ada' })

await accounts.find({ 'address.city': /^P/, total: { $gt: 1 }, tags: 'a', 'people.0.age': { $in: [1] } })
await accounts.find({
  $or: [{ status: 'won' }, { people: { $elemMatch: { age: { $lt: 3 } } } }],
  since: { $gt: new Date() },
})
await accounts.find({ [fieldPath('a.b')]: 1, _id: { $in: ['a'] } }, { sort: { 'people.age': -1 } })
// @ts-expect-error an unknown path
await accounts.find({ 'address.town': 'Pisa' })
// @ts-expect-error a value of the wrong type
await accounts.find({ total: { $gt: '1' } })
// @ts-expect-error a value outside the enum
await accounts.find({ status: 'lost' })
// @ts-expect-error an unknown sort path
await accounts.find({}, { sort: { totl: 1 } })

const [slim] = await accounts.find({}, { fields: ['name', 'address.city'] })
expectType<string | undefined>(slim?.name ?? slim?.address?.city)
// @ts-expect-error a field that was left out
slim?.total
expectType<string[]>(await accounts.distinct('tags'))

await accounts.update('a', { $set: { 'address.city': 'Lucca' }, $inc: { total: 1 }, $push: { tags: { $each: ['x'] } } })
await accounts.update('a', {
  $pull: { people: { age: { $gt: 3 } }, tags: 'x' },
  $addToSet: { people: { name: 'Bo', age: 1 } },
})
await accounts.update('a', (account) => ({ ...account, total: account.total + 1 }))
await accounts.update('a', (account) => {
  account.tags.push('x')
})
// @ts-expect-error only a number can be increased
await accounts.update('a', { $inc: { name: 1 } })
// @ts-expect-error a value of the wrong type
await accounts.update('a', { $set: { total: 'many' } })
expectType<number>(await store.transaction(async (tx) => (await tx.collection('accounts').get('a'))?.total ?? 0))

interface Note {
  text: string
  at: Date
  replies?: Note[]
}
const notes = store.collection<Note>('notes')
expectType<string>((await notes.insert({ text: 'a', at: new Date() })).at)
await notes.find({ 'replies.replies.text': 'a', at: { $lt: new Date() } })
// @ts-expect-error a value of the wrong type
await notes.find({ text: 1 })
await notes.acknowledge(await notes.pending())

for (const loose of [store.collection('loose'), store.collection('undeclared')]) {
  expectType<string>((await loose.insert({ anything: [1] }))._id)
  await loose.insert(JSON.parse('{}') as Note)
  await loose.find({ 'any.path': { $gt: 1 } }, { sort: { other: -1 }, fields: ['x'] })
  await loose.update('a', { $set: { 'x.y': 1 }, $inc: { n: 1 }, $push: { list: 1 }, $pull: { other: { $gt: 1 } } })
}

expectType<Store>(await openStore({ name: 'untyped' }))
expectType<boolean>(new HaversackError('STORE_LOCKED', '').code === 'WRONG_PASSWORD')
