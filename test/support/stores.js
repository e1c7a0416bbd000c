import { openStore } from 'haversack'
import { expect, onTestFinished } from 'vitest'
import { newLocation } from '#platform'

/** A raw key spares most tests the cost of deriving one. */
export const KEY = Uint8Array.from({ length: 32 }, (_, index) => index + 1)

/** Gives a function that opens stores in one new place. They are closed when the test ends. */
export async function newPlace() {
  const location = await newLocation()
  const open = async (options = {}) => {
    const secret = 'password' in options || 'key' in options ? {} : { key: KEY }
    const store = await openStore({ name: 'test', ...location, ...secret, ...options })
    onTestFinished(() => store.close())
    return store
  }
  return { location, open }
}

export async function newStore(options) {
  return (await newPlace()).open(options)
}

export async function newCollection(declaration = {}, documents = []) {
  const collection = (await newStore({ collections: { items: declaration } })).collection('items')
  await collection.insertMany(documents)
  return collection
}

export const ids = (documents) => documents.map((document) => document._id)

export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds))

export async function collect(iterable) {
  const items = []
  for await (const item of iterable) items.push(item)
  return items
}

export async function expectError(promise, code, message = '') {
  const error = await promise.then(
    () => expect.unreachable(`expected ${code}`),
    (reason) => reason,
  )
  expect({ name: error.name, code: error.code }, error.message).toEqual({ name: 'HaversackError', code })
  expect(error.message).toMatch(message)
  return error
}
