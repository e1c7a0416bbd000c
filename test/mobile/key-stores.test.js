import { capacitorKeyStore } from 'haversack/capacitor'
import { cordovaKeyStore } from 'haversack/cordova'
import { expoKeyStore, keychainKeyStore } from 'haversack/react-native'
import { describe, expect, test } from 'vitest'

/** A keychain that deletes an entry before it adds the new one. `steps` counts down to a crash. */
class Vault {
  entries = new Map()
  steps = Infinity
  locked = false
  forgetful = false

  #step(key) {
    if (!/^[\w.-]+$/.test(key)) throw new Error('Invalid key')
    if (this.steps-- <= 0) throw new Error('killed')
  }
  get(key) {
    if (this.locked) throw new Error('User interaction is not allowed')
    return this.entries.get(key)
  }
  set(key, value) {
    this.remove(key)
    this.#step(key)
    if (!this.forgetful) this.entries.set(key, value)
  }
  remove(key) {
    this.#step(key)
    return this.entries.delete(key)
  }
  /** As the plugins that report every failure as a missing entry. */
  existing(key) {
    if (this.locked || !this.entries.has(key)) throw new Error('Item with given key does not exist')
    return key
  }
}

const withCallbacks =
  (work) =>
  (done, fail, ...args) =>
    void (async () => work(...args))().then(done, fail)

const PLUGINS = {
  '@aparajita/capacitor-secure-storage': (vault) =>
    capacitorKeyStore({
      SecureStorage: {
        getItem: async (key) => vault.get(key) ?? null,
        setItem: async (key, value) => vault.set(key, value),
        removeItem: async (key) => void vault.remove(key),
      },
    }),
  'capacitor-secure-storage-plugin': (vault) =>
    capacitorKeyStore({
      SecureStoragePlugin: {
        get: async ({ key }) => ({ value: vault.get(vault.existing(key)) }),
        set: async ({ key, value }) => vault.set(key, value),
        remove: async ({ key }) => vault.remove(vault.existing(key)),
        keys: async () => ({ value: [...vault.entries.keys()] }),
      },
    }),
  'cordova-plugin-secure-storage-echo': (vault) =>
    cordovaKeyStore({
      get: withCallbacks((key) => vault.get(vault.existing(key))),
      set: withCallbacks((key, value) => vault.set(key, value)),
      remove: withCallbacks((key) => vault.remove(vault.existing(key))),
      keys: withCallbacks(() => [...vault.entries.keys()]),
    }),
  'expo-secure-store': (vault) =>
    expoKeyStore({
      getItemAsync: async (key) => vault.get(key) ?? null,
      setItemAsync: async (key, value) => vault.set(key, value),
      deleteItemAsync: async (key) => void vault.remove(key),
    }),
  'react-native-keychain': (vault) =>
    keychainKeyStore({
      getGenericPassword: async ({ service }) => vault.get(service) !== undefined && { password: vault.get(service) },
      setGenericPassword: async (_, password, { service }) => vault.set(service, password),
      resetGenericPassword: async ({ service }) => vault.remove(service),
    }),
}

describe.each(Object.entries(PLUGINS))('a key store over %s', (_, keyStoreOn) => {
  test('holds one record for each name, whatever its characters', async () => {
    const vault = new Vault()
    const keyStore = keyStoreOn(vault)
    const names = ['a', 'A', 'a.old', 'a b@日本']
    await keyStore.delete('a')
    expect([await keyStore.get('a'), keyStore.outlivesData]).toEqual([undefined, true])
    for (const name of names) await keyStore.set(name, 'old')
    for (const name of names) await keyStore.set(name, `of ${name}`)
    expect(vault.entries.size).toBe(names.length)
    for (const name of names) {
      expect(await keyStore.get(name)).toBe(`of ${name}`)
      await keyStore.delete(name)
    }
    expect(vault.entries.size).toBe(0)
  })

  test('rejects when it cannot read, or when a write is not kept', async () => {
    const vault = new Vault()
    const keyStore = keyStoreOn(vault)
    await keyStore.set('a', 'record')
    vault.locked = true
    await expect(keyStore.get('a')).rejects.toThrow(/not allowed|does not exist/)
    Object.assign(vault, { locked: false, forgetful: true })
    await expect(keyStore.set('a', 'lost')).rejects.toThrow('did not keep')
    expect(await keyStore.get('a')).toBe('record')
  })

  test('has the old record after a change that failed at any step, twice in a row', async () => {
    for (let first = 0; first <= 5; first++) {
      for (let second = 0; second <= 5; second++) {
        const vault = new Vault()
        const keyStore = keyStoreOn(vault)
        let expected = 'original'
        await keyStore.set('a', expected)
        for (const [record, steps] of Object.entries({ first, second })) {
          vault.steps = steps
          expected = await keyStore.set('a', record).then(
            () => record,
            () => expected,
          )
          expect(await keyStore.get('a')).toBe(expected)
        }
      }
    }
  })
})

test('options reach each call of the plugin', async () => {
  const seen = []
  const note = async (...args) => void seen.push(args.at(-1))
  await expoKeyStore({ getItemAsync: note, setItemAsync: note, deleteItemAsync: note }, { group: 1 }).delete('a')
  const keychain = { getGenericPassword: note, setGenericPassword: note, resetGenericPassword: note }
  await keychainKeyStore(keychain, { group: 1 }).get('a')
  expect(seen.map(({ group }) => group)).toEqual([1, 1, 1, 1])
})

test('anything but the plugin is refused', () => {
  const anyMethod = new Proxy({}, { get: () => () => {} })
  expect(() => capacitorKeyStore(anyMethod)).toThrow('{ SecureStorage }')
  for (const create of [capacitorKeyStore, cordovaKeyStore, expoKeyStore, keychainKeyStore]) {
    expect(() => create(undefined)).toThrow(`${create.name} takes`)
  }
})
