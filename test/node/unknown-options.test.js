// Every public call that takes options. The JSONStore face, and the options that the key stores hand on to their
// plugins, follow rules of their own.
import { destroyStore, listStores, openStore, restoreStore } from 'haversack'
import * as capacitor from 'haversack/capacitor'
import * as cordova from 'haversack/cordova'
import { meteorSource } from 'haversack/meteor'
import { expoSqliteDriver, opSqliteDriver } from 'haversack/react-native'
import { createServer } from 'haversack/server'
import { serveApp } from 'haversack/service-worker'
import { startSync } from 'haversack/sync'
import { createUpdater, releaseSource } from 'haversack/updates'
import { webDriver } from 'haversack/web'
import { expect, test } from 'vitest'
import { createUpdater as createWebUpdater } from '../../dist/updates-web.js'
import { newPlace, newStore } from '../support/stores.js'

const typo = { tpyo: true }

async function expectRefusals(calls) {
  const outcomes = {}
  for (const [name, call] of Object.entries(calls)) {
    outcomes[name] = await Promise.resolve()
      .then(call)
      .then(
        () => 'accepted',
        ({ code, message }) => `${code} ${message.split(' of ')[0]}`,
      )
  }
  const refusal = 'INVALID_ARGUMENT "tpyo" is not an option'
  expect(outcomes).toEqual(Object.fromEntries(Object.keys(calls).map((name) => [name, refusal])))
}

test("each entry point's functions refuse an unknown option", async () => {
  const functions = {
    ...{ openStore, listStores, destroyStore, restoreStore, webDriver, expoSqliteDriver, opSqliteDriver },
    ...{ createServer, serveApp, createUpdater, createWebUpdater, releaseSource, meteorSource },
    capacitorDriver: capacitor.capacitorDriver,
    capacitorUpdater: capacitor.createUpdater,
    cordovaDriver: cordova.cordovaDriver,
    cordovaUpdater: cordova.createUpdater,
  }
  await expectRefusals(Object.fromEntries(Object.entries(functions).map(([name, call]) => [name, () => call(typo)])))
})

test('so do the options within options', async () => {
  const { open, location } = await newPlace()
  await expectRefusals({
    collection: () => open({ collections: { items: typo } }),
    index: () => open({ collections: { items: { indexes: [{ fields: ['a'], ...typo }] } } }),
    jwks: () => createServer({ data: location.directory, jwks: typo }),
    meteor: () => createServer({ data: location.directory, meteor: { appId: 'app', ...typo } }),
  })
})

test('so do the calls on a store', async () => {
  const store = await newStore()
  const items = store.collection('items')
  const before = {
    ...{ insert: [{}], put: [{}], insertMany: [[]], putMany: [[]], remove: ['a'], removeMany: [{}] },
    ...{ update: ['a', {}], updateMany: [{}, {}], get: ['a'], count: [{}], distinct: ['a', {}] },
    ...{ find: [{}], findOne: [{}], page: [{}], explain: [{}], watch: [{}], search: ['a'] },
    ...{ pending: [], acknowledge: [[]], changes: [] },
  }
  await expectRefusals({
    ...Object.fromEntries(Object.entries(before).map(([name, values]) => [name, () => items[name](...values, typo)])),
    iterate: () => items.iterate({}, typo).next(),
    collection: () => store.collection('items', typo),
    ...Object.fromEntries(['compact', 'info', 'check', 'salvaged'].map((name) => [name, () => store[name](typo)])),
    backup: () => store.backup(undefined, typo),
    transaction: () => store.transaction(() => {}, typo),
    startSync: () => startSync(store, typo),
  })
})
