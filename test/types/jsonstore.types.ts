import { JSONStore, type JSONStoreDocument, WL, WLResourceRequest } from 'haversack/jsonstore'

type Person = { name: string; age: number }

JSONStore.configure({ directory: './data', onAnalytics: (event) => event.type === 'operation' && event.endTime })
const collections = { people: { searchFields: { name: 'string', age: 'integer' } } }
const opened = await WL.JSONStore.init(collections, { password: 'x', localKeyGen: true })
await opened.people.add({ anything: true })

const people = JSONStore.get<Person>('people')
if (people) {
  const found: JSONStoreDocument<Person>[] = await people.find(
    { name: 'a' },
    { sort: [{ name: 'ASC' }, { age: 'DESC' }] },
  )
  await people.advancedFind([JSONStore.QueryPart().like('name', 'a'), { $between: [{ age: [1, 2] }] }])
  const count: number = await people
    .getAllDirty()
    .then((dirty) => new WLResourceRequest('/people', WLResourceRequest.POST).send(dirty).then(() => dirty))
    .then((dirty) => people.markClean(dirty))
    .fail((error) => error.msg)
  await people.replace(found, { markDirty: count > 0 })
  // @ts-expect-error: rows of a filter are not documents
  const rows: JSONStoreDocument<Person>[] = await people.findAll({ filter: ['name'] })
  // @ts-expect-error: not a Person
  await people.add({ name: rows })
}
// @ts-expect-error: not among the collections
opened.orders
