// Compiled, never run: helpers that are generic in the document, and values that the store would refuse.
import {
  type Collection,
  type FieldPath,
  type Filter,
  type FindOptions,
  type NewDocument,
  openStore,
  type Sort,
  type Stored,
  type Update,
} from 'haversack'
import { useQuery } from 'haversack/react'
import { z } from 'zod'

function expectType<Expected>(_value: Expected): void {}

async function anyDocuments<T>(items: Collection<T>, id: string, fresh: T, patch: Partial<T>, key: keyof T & string) {
  expectType<Stored<T>[]>(await items.find({}))
  expectType<Stored<T> | undefined>(await items.findOne({ _id: id }))
  await items.find({ _id: { $in: [id] }, [key]: 1 }, { sort: { _id: -1, [key]: 1 }, limit: 1 })
  await items.find(patch, { fields: [key] })
  expectType<string[]>((await items.page({}, { fields: ['_id'] })).docs.map(({ _id }) => _id))
  await items.distinct(key)
  items.watch({ _id: id }).subscribe((docs) => docs.map((doc) => doc._id))
  const stored = await items.insert(fresh)
  await items.put(stored)
  await items.put({ ...stored, ...patch })
  await items.put({ ...fresh, _id: id })
  await items.putMany(await items.find())
  await items.update(id, { $set: patch })
  await items.update(id, { $set: { [key]: 1 }, $unset: { [key]: true } })
  await items.update(id, (doc) => ({ ...doc, ...patch }))
  await items.updateMany({}, (doc) => doc)
  await items.removeMany({ _id: { $ne: id } })
  await items.acknowledge(await items.pending())
  // @ts-expect-error no document
  await items.insert(5)
  // @ts-expect-error no operator
  await items.update(id, { $sett: patch })
}

async function named<T extends { name: string; n: number; tags: string[] }>(
  items: Collection<T>,
  fresh: Omit<T, '_id'>,
) {
  const [first] = await items.find({ name: /^A/, n: { $gt: 1 } }, { sort: { name: 1 } })
  expectType<string | undefined>(first?.name)
  await items.insert(fresh)
  await items.update('a', { $set: { name: 'Bo' }, $inc: { n: 1 }, $push: { tags: 'x' } })
  await items.update('a', (doc) => {
    doc.tags.push(doc.name)
  })
  await items.update('a', (doc) => ({ ...doc, n: doc.n + 1 }))
  for await (const doc of items.iterate()) expectType<number>(doc.n)
}

function passedOn<T extends object>(
  items: Collection<T>,
  filter: Filter<T>,
  sort: Sort<T>,
  update: Update<T>,
  doc: NewDocument<T>,
  path: FieldPath<T>,
  options: FindOptions<T>,
) {
  return [
    items.find(filter, { sort, fields: [path] }),
    items.find(filter, options),
    items.updateMany(filter, update),
    items.put(doc),
  ]
}
const size = <T>(items: Collection<T>) => items.count()

interface Note {
  name: string
  n: number
  tags: string[]
  at: Date
}
declare const notes: Collection<Note>
declare const withDefaults: Collection<Note, Omit<Note, 'n'> & { n?: number | undefined }>
declare const loose: Collection
declare const note: Note
await anyDocuments(notes, 'a', note, {}, 'name')
await named(notes, note)
await named(withDefaults, note)
await size(withDefaults)
await size(loose)
passedOn(notes, { name: 'a' }, { n: 1 }, { $inc: { n: 1 } }, note, 'name', {})
const all = <T>(items: Collection<T>) => items.find()
expectType<string[]>((await all(withDefaults)).map((d) => d.at))
declare const shapes: Collection<{ kind: 'a'; a: number } | { kind: 'b'; b: Date }>
await shapes.insert({ kind: 'b', b: new Date() })
// @ts-expect-error a value that does not fit
await shapes.insert({ kind: 'b' })
await loose.insert(note)
await loose.insert({ x: 1 })
expectType<Collection<Note, Note>>(notes)
declare const both: Collection<Note, Note>
expectType<Collection<Note>>(both)
function two<T, I>(c: Collection<T, I>, d: NewDocument<I>) {
  return c.insert(d)
}
await two(notes, note)
declare const files: Collection<{ name: string; bytes?: Uint8Array; deep: { m?: Map<string, 1> }[] }>
// @ts-expect-error a value that does not fit
await files.insert({ name: 'a', bytes: new Uint8Array(), deep: [] })
// @ts-expect-error a value that does not fit
await files.update('a', { $set: { bytes: new Uint8Array() } })
// @ts-expect-error a value that does not fit
await files.update('a', { $push: { deep: { m: new Map() } } })
await files.update('a', (d) => {
  // @ts-expect-error a value that does not fit
  d.bytes = new Uint8Array()
})
await files.put(await files.insert({ name: 'a', deep: [{}] }))

function useAll<T>(items: Collection<T>): Stored<T>[] {
  return useQuery(items, { _id: { $ne: '' } }).docs
}
expectType<typeof useAll>(useAll)

const Visit = z.object({ at: z.date(), city: z.string().optional(), n: z.number().default(0) })
const visits = (await openStore({ name: 'a', collections: { visits: { schema: Visit } } })).collection('visits')
await visits.put(await visits.insert({ at: new Date() }))
await visits.update('a', { $set: { city: undefined } })
expectType<string[]>((await all(visits)).map(({ at }) => at))
