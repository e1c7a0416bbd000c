import assert from 'node:assert/strict'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { JSONStore, WL } from 'haversack/jsonstore'
import { LocalDBManager } from 'haversack/localdb'
import { closing, KEY, PASSWORD } from './common.js'
import { selectFrom } from './sqlite.js'

const PEOPLE = {
  people: { searchFields: { name: 'string', 'pets.name': 'string' }, additionalSearchFields: { team: 'string' } },
}
const ADA = { name: 'Ada', pets: [{ name: 'Puff' }, { name: 'Rex' }] }

/** The key comes from the secure key store, in the form that JSONStore keeps it there. */
async function withPeople(directory, work) {
  const file = join(directory, 'secure-key-store.json')
  const entries = new Map(JSON.parse(readFileSync(file, 'utf8')))
  const secureKeyStore = {
    get: async (name) => entries.get(name),
    set: async (name, record) => void entries.set(name, record),
    delete: async (name) => void entries.delete(name),
  }
  JSONStore.configure({ directory, secureKeyStore })
  const { people } = await JSONStore.init(PEOPLE, { username: 'ada', requireOperatingSystemSecurity: true })
  await closing({ close: () => JSONStore.closeAll() }, () => work(people))
  writeFileSync(file, JSON.stringify([...entries]))
}

export const jsonstore = {
  async make(directory) {
    writeFileSync(
      join(directory, 'secure-key-store.json'),
      JSON.stringify([['jsonstore-ada.secret', `1:${'01'.repeat(32)}`]]),
    )
    await withPeople(directory, async (people) => {
      await people.add(ADA, { markDirty: false, additionalSearchFields: { team: 'north' } })
      await people.add([{ name: 'Alan' }, { name: 'Grace' }], { markDirty: false })
      await people.replace({ _id: 2, json: { name: 'Alan T.' } }, { markDirty: true })
      await people.remove({ _id: 3 }, { markDirty: true })
      await people.add([{ name: 'Edsger' }, { name: 'Erased' }], { markDirty: true })
      await people.remove({ _id: 5 }, { markDirty: false })
    })
    return selectFrom(join(directory, 'jsonstore-ada.db'), "SELECT definition->>'layout' FROM hv_numbered", KEY)
  },
  check: (directory) =>
    withPeople(directory, async (people) => {
      assert.deepEqual(await people.find({ 'pets.name': 'rex', team: 'north' }), [{ _id: 1, json: ADA }])
      const dirty = (await people.getAllDirty()).map(({ _id, _operation, json }) => `${_id} ${_operation} ${json.name}`)
      assert.deepEqual(dirty.sort(), ['2 replace Alan T.', '3 remove Grace', '4 add Edsger'])
      await people.add({ name: 'Next' })
      assert.deepEqual(await people.find({ name: 'next' }), [{ _id: 6, json: { name: 'Next' } }])
    }),
}

const LONG_NAME = `U${'061'.repeat(30)}`

async function asLongNamedUser(directory, work) {
  JSONStore.configure({ directory })
  const { people } = await JSONStore.init({ people: {} }, { username: LONG_NAME })
  await closing({ close: () => JSONStore.closeAll() }, () => work(people))
}

/** The store of a user whose name is too long for a file, with the record of that name. */
export const jsonstoreUser = {
  async make(directory) {
    await asLongNamedUser(directory, (people) => people.add(ADA))
    const record = readdirSync(directory).find((file) => file.endsWith('.user.key'))
    return Number.parseInt(readFileSync(join(directory, record), 'utf8'), 10)
  },
  async check(directory) {
    JSONStore.configure({ directory })
    assert.equal((await JSONStore.fileInfo())[0].name, LONG_NAME)
    await asLongNamedUser(directory, async (people) =>
      assert.deepEqual(await people.findAll(), [{ _id: 1, json: ADA }]),
    )
  },
}

const keygen = () => WL.SecurityUtils.keygen({ password: PASSWORD, salt: 'salt', iterations: 10 })

/** What an app has kept of `WL.SecurityUtils.encrypt`. */
export const encryptedText = {
  async make(folder) {
    const encrypted = await WL.SecurityUtils.encrypt({ key: await keygen(), text: 'Città' })
    writeFileSync(join(folder, 'text.json'), JSON.stringify(encrypted))
    return Number(encrypted.v)
  },
  async check(folder) {
    const encrypted = JSON.parse(readFileSync(join(folder, 'text.json'), 'utf8'))
    assert.equal(await WL.SecurityUtils.decrypt({ ...encrypted, key: await keygen() }), 'Città')
  },
}

const ITEMS = [
  { localId: 'a', remoteId: 'R1', entity: { name: 'Acme' }, _id: 'its own' },
  { localId: 'b', remoteId: null, entity: { name: 'Borgo' }, flags: { toBeSynchronised: true } },
]
const ENGINES = ['files', 'sqlite']
const localDbIn = (folder, storageType) => LocalDBManager.getInstance({ path: join(folder, storageType), storageType })

export const localdb = {
  async make(folder) {
    for (const engine of ENGINES) {
      await closing(localDbIn(folder, engine), async (db) => {
        for (const item of ITEMS) await db.addItem('Account', item)
      })
    }
    return selectFrom(join(folder, 'sqlite.db'), 'SELECT format FROM hv_store')
  },
  async check(folder) {
    for (const engine of ENGINES) {
      await closing(localDbIn(folder, engine), async (db) => {
        assert.deepEqual(await db.getItem('Account', 'R1'), ITEMS[0])
        assert.deepEqual(await db.findItems('Account', [{ flags: { toBeSynchronised: true } }]), [ITEMS[1]])
      })
    }
  },
}
