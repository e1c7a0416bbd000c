// The classic script on the Cordova plugin, over stand-ins for its native side. They need a C compiler.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { build } from '../mobile/native/build.js'
import { cordovaNative } from '../mobile/native/cordova.js'
import { newFolder } from '../mobile/platforms/phone.js'
import { cordovaApps } from './cordova-app.js'

const install = cordovaApps()
beforeAll(() => void build('cordova'), 600_000)

const COLLECTIONS = {
  people: { searchFields: { name: 'string', marks: 'number' }, additionalSearchFields: { team: 'string' } },
}
const as = (user) => ({ collections: COLLECTIONS, user })

/** `fails` picks statements that the native side turns down. */
async function newPhone(system) {
  const directory = newFolder()
  const native = cordovaNative(system, directory)
  const phone = { directory, fails: () => false }
  const backgroundExecuteSqlBatch = (batch) => {
    const executes = batch.executes.map((step) =>
      phone.fails(step.sql) ? { sql: 'SELECT failure', params: [] } : step,
    )
    return native.backgroundExecuteSqlBatch({ ...batch, executes })
  }
  return Object.assign(phone, await install({ ...native, backgroundExecuteSqlBatch }))
}

/** More rows than are copied at once, each kind of unsent change, and a highest id that is gone. */
async function fill({ collections, user }) {
  const { people } = await JSONStore.init(collections, user)
  const many = Array.from({ length: 1100 }, (_, at) => ({ name: `n${at}`, marks: [at + 0.1 + 0.2, -1] }))
  await people.add(many, { markDirty: false, additionalSearchFields: { team: 'north' } })
  await people.replace({ _id: 2, json: { name: 'secret "é\u0000\'?😀' } })
  await people.remove(3)
  await people.add([{ name: 'unsent' }, { name: 'erased' }])
  await people.erase(1102)
}

async function survey({ collections, user }) {
  const { people } = await JSONStore.init(collections, user)
  return {
    all: JSON.stringify(await people.findAll({ filter: ['_id', 'json', 'team'] })),
    dirty: await people.getAllDirty(),
    marked: (await people.find({ marks: 0.1 + 0.2 }, { exact: true })).map(({ _id }) => _id),
  }
}

async function addOne({ collections, user }) {
  const { people } = await JSONStore.init(collections, user)
  await people.add({ name: 'next', marks: [0.5, 7] })
  return (await people.find({ marks: 0.5 }, { exact: true })).map(({ _id }) => _id)
}

const codeOfInit = ({ collections, user }) =>
  JSONStore.init(collections, user)
    .then(() => 0)
    .catch(({ err }) => err)
const userNames = async () => (await JSONStore.fileInfo()).map(({ name }) => name)

test('a new store is an encrypted native file, which outlasts the storage of the WebView', async () => {
  const { launch, evict, directory } = await newPhone('android')
  const app = as({ username: `U${'061'.repeat(40)}`, password: 'x' })
  expect(await launch('native', addOne, app)).toEqual([1])
  expect(await launch('browser', userNames)).toEqual([])
  await evict()
  expect(await launch('native', addOne, app)).toEqual([1, 2])
  expect(await launch('native', userNames)).toEqual([app.user.username])
  const telling = readdirSync(directory).filter((file) => readFileSync(join(directory, file)).includes('"next"'))
  expect(telling).toEqual([])
})

test('a store moves from the browser whole, with its password', async () => {
  const { launch, evict } = await newPhone('android')
  const [old, changed] = ['old', 'new'].map((password) => as({ username: 'ada', password }))
  await launch('browser', fill, old)
  const before = await launch('browser', survey, old)
  expect([before.dirty.map(({ _operation }) => _operation), before.marked]).toEqual([['replace', 'remove', 'add'], [1]])

  expect(await launch('native', userNames)).toEqual(['ada'])
  expect(await launch('native', codeOfInit, changed)).toBe(-3)
  expect(await launch('native', survey, old)).toEqual(before)
  await launch(
    'native',
    async ({ collections, user }) => {
      await JSONStore.init(collections, user)
      await JSONStore.changePassword('old', 'new', 'ada')
    },
    old,
  )
  expect(await launch('browser', survey, changed)).toEqual(before)
  expect(await launch('native', addOne, changed)).toEqual([1103])
  await evict()
  expect(await launch('native', addOne, changed)).toEqual([1103, 1104])
})

test('a move that fails leaves the app on its data, and is made at the next launch', async () => {
  const phone = await newPhone('ios')
  const { launch, evict, warnings } = phone
  await launch('browser', fill, as())
  phone.fails = (sql) => sql.includes('CREATE TRIGGER')
  expect(await launch('native', addOne, as())).toEqual([1103])
  expect(warnings).toEqual([expect.stringMatching(/stays in browser storage.*no such column: failure/)])
  expect(await launch('browser', addOne, as())).toEqual([1103, 1104])
  const before = await launch('browser', survey, as())
  phone.fails = () => false
  expect(await launch('native', survey, as())).toEqual(before)
  await evict()
  expect(await launch('native', survey, as())).toEqual(before)
})

test('destroy removes both the native store and the one that it came from', async () => {
  const { launch } = await newPhone('ios')
  for (const username of ['moved', 'unopened']) await launch('browser', addOne, as({ username }))
  expect(await launch('native', addOne, as({ username: 'moved' }))).toEqual([1, 2])
  expect(await launch('native', () => JSONStore.destroy())).toBe(0)
  expect([await launch('native', userNames), await launch('browser', userNames)]).toEqual([[], []])
  expect(await launch('native', addOne, as({ username: 'moved' }))).toEqual([1])
})

test('a key record moves from the browser into secure storage', async () => {
  const { launch, warnings } = await newPhone('ios')
  const app = as({ username: 'ada', password: 'x' })
  await launch('browser', addOne, app)
  const withSecureStorage = async ({ collections, user }) => {
    const entries = new Map()
    const storage = {
      keys: (done) => done([...entries.keys()]),
      get: (done, _, key) => done(entries.get(key)),
      set: (done, _, key, value) => done(entries.set(key, value)),
      remove: (done, _, key) => done(entries.delete(key)),
    }
    JSONStore.configure({ keyStore: JSONStore.cordovaKeyStore(storage) })
    const { people } = await JSONStore.init(collections, user)
    return [await people.count(), entries.size]
  }
  expect(await launch('native', withSecureStorage, app)).toEqual([1, 1])
  expect(warnings).toEqual([])
})
