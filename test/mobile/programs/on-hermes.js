// An app for a bare engine. It gets `print`, and either `open` for op-sqlite or the `recorded` calls of such a run.

import './bare-globals.js'
import { openStore } from 'haversack'
import * as jsonStore from 'haversack/jsonstore'
import * as localDb from 'haversack/localdb'
import * as hooks from 'haversack/react'
import * as drivers from 'haversack/react-native'
import * as sync from 'haversack/sync'

const { print, recorded, open } = globalThis

function playBack(_method, sql, params) {
  const call = recorded.shift()
  const [asked, expected] = [JSON.stringify([sql, params]), JSON.stringify([call.sql, call.params])]
  if (asked !== expected) throw new Error(`Asked ${asked}, not ${expected}`)
  return call
}

const plugin = {
  open(options) {
    const database = open?.(options) ?? { call: playBack, close() {} }
    const method = (name) => async (sql, params) => {
      const { answer, message } = await database.call(name, sql, params)
      if (message) throw new Error(message)
      return answer
    }
    const [execute, executeRaw, executeBatch] = ['execute', 'executeRaw', 'executeBatch'].map(method)
    return { execute, executeRaw, executeBatch, close: database.close }
  },
}

const unused = () => Promise.reject(new Error('A plain store needs no cipher.'))
const crypto = {
  getRandomValues: (bytes) => bytes.fill(7),
  subtle: { digest: unused, importKey: unused, deriveBits: unused, encrypt: unused, decrypt: unused },
}

async function main() {
  const driver = drivers.opSqliteDriver({ plugin, crypto })
  const store = await openStore({ name: 'test', driver, collections: { items: { indexes: ['n'], search: ['text'] } } })
  const items = store.collection('items')
  const ids = (documents) => documents.map(({ _id }) => _id)
  await store.transaction((tx) =>
    tx.collection('items').insertMany([{ _id: 'a', n: 1, text: 'één 😀' }, { _id: 'b', n: 2 }, { _id: '\ufeffc' }]),
  )
  await items.update('b', { $inc: { n: 1 } })
  const iterated = []
  for await (const { _id } of items.iterate()) iterated.push(_id)
  const result = {
    found: ids(await items.find({ n: { $gt: 0 } }, { sort: { n: -1 } })),
    searched: ids(await items.search('een')),
    iterated,
    refused: await items.insert({ _id: 'a' }).catch(({ code }) => code),
    exports: [jsonStore, localDb, hooks, drivers, sync].flatMap(Object.keys),
  }
  await store.close()
  return result
}

main().then(
  (result) => print(JSON.stringify(result)),
  (error) => print(JSON.stringify({ error: error.stack })),
)
