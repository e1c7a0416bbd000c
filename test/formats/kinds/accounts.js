// The content of each sample that is a whole store. It imports nothing, so that a page can load it too.

export const OPTIONS = {
  name: 'Ada è',
  version: 2,
  collections: {
    accounts: { indexes: ['tags', ['address.city', 'total'], { fields: ['email'], unique: true }], search: ['name'] },
  },
}

const ACCOUNTS = [
  { _id: 'a', name: 'Officine Città', email: 'a@example.com', address: { city: 'Pisa' }, total: 1.5, tags: ['x', 7] },
  { _id: 'b', name: 'Borgo', email: 'b@example.com', address: { city: 'Pisa' }, total: 20, tags: 'x' },
  { _id: 'c\0"', name: 'Escapes \0 \u0001 " 😀', email: 'c@example.com', address: null, open: true },
]

export async function fill(store) {
  const accounts = store.collection('accounts')
  await accounts.insertMany([ACCOUNTS[0], { ...ACCOUNTS[1], total: 2 }, { _id: 'gone', email: 'gone@example.com' }])
  await accounts.acknowledge(await accounts.pending())
  await accounts.update('b', { $set: { total: 20 } })
  await accounts.remove('gone')
  await accounts.insert(ACCOUNTS[2])
  await store.collection('Odd name!').insert({ _id: 'n' }, { track: false })
  return (await store.info()).format
}

/** Reads through every index, and writes. Open the store without `collections`, or lost indexes would be made anew. */
export async function examine(store) {
  const accounts = store.collection('accounts')
  const ids = (documents) => documents.map(({ _id }) => _id)
  const inPisa = [{ 'address.city': 'Pisa' }, { sort: { total: -1 } }]
  return {
    version: (await store.info()).version,
    documents: [await accounts.find({}, { sort: { _id: 1 } }), await store.collection('Odd name!').find()],
    pending: (await accounts.pending()).map(({ operation, id }) => `${operation} ${id}`),
    inPisa: ids(await accounts.find(...inPisa)),
    tagged: ids(await accounts.find({ tags: 'x' }, { sort: { _id: 1 } })),
    scans: [(await accounts.explain(...inPisa)).scan, (await accounts.explain({ tags: 'x' })).scan],
    duplicate: await accounts.insert({ email: 'a@example.com' }).catch(({ code }) => code),
    written: (await accounts.insert({ _id: 'd', name: 'Cittadella', email: 'd@example.com' }))._id,
    found: ids(await accounts.search('citta')).sort(),
    problems: await store.check(),
  }
}

export const EXPECTED = {
  version: 2,
  documents: [ACCOUNTS, [{ _id: 'n' }]],
  pending: ['update b', 'remove gone', 'insert c\0"'],
  inPisa: ['b', 'a'],
  tagged: ['a', 'b'],
  scans: [false, false],
  duplicate: 'UNIQUE_VIOLATION',
  written: 'd',
  found: ['a', 'd'],
  problems: [],
}

export const REOPEN = { name: OPTIONS.name, version: OPTIONS.version }
