import { JSONStore } from 'haversack/jsonstore'
import { expect, onTestFinished } from 'vitest'
import { newLocation } from '#platform'

export const PEOPLE = { name: 'string', age: 'integer' }

export const outcomeOf = (promise) => Promise.allSettled([promise]).then(([outcome]) => outcome)

/** Points JSONStore at an empty place, and closes it when the test ends. */
export async function newPlace(settings = {}) {
  const location = await newLocation()
  JSONStore.configure({
    driver: undefined,
    secureKeyStore: undefined,
    serverUrl: undefined,
    onAnalytics: undefined,
    ...location,
    ...settings,
  })
  onTestFinished(async () => {
    await outcomeOf(JSONStore.rollbackTransaction())
    await JSONStore.closeAll()
    JSONStore.clearPassword()
  })
  return location
}

export async function newCollection(searchFields = PEOPLE, documents = [], rest = {}) {
  await newPlace()
  const { people } = await JSONStore.init({ people: { searchFields, ...rest } })
  await people.add(documents, { markDirty: false })
  return people
}

export async function errorOf(promise) {
  const outcome = await outcomeOf(promise)
  expect(outcome.status).toBe('rejected')
  return outcome.reason
}

export const codeOf = async (promise) => (await errorOf(promise)).err

export const idsOf = async (promise) => (await promise).map((found) => found._id)

/** The pending changes, as `ID OPERATION`. */
export const dirtyOf = async (collection) =>
  (await collection.getAllDirty()).map(({ _id, _operation }) => `${_id} ${_operation}`)
