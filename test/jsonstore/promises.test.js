import { JSONStore } from 'haversack/jsonstore'
import { expect, test, vi } from 'vitest'
import { errorOf, newCollection, newPlace, outcomeOf } from './helpers.js'

const succeeding = () => JSONStore.closeAll()
const failing = () => JSONStore.commitTransaction()

test('done, fail and always give the same promise, so fail never recovers a chain', async () => {
  const promise = failing()
  const calls = []
  expect(promise.state()).toBe('pending')
  expect(promise.fail(() => calls.push('fail'), [() => calls.push('listed')])).toBe(promise)
  expect(promise.done(() => calls.push('done'))).toBe(promise)
  expect(promise.always(() => calls.push('always'))).toBe(promise)
  expect(promise.progress(() => calls.push('progress'))).toBe(promise)
  expect(promise.promise()).toBe(promise)
  expect((await errorOf(promise)).err).toBe(-50)
  expect([promise.state(), calls]).toEqual(['rejected', ['fail', 'listed', 'always']])
})

test('only a promise from the second argument of then recovers a chain', async () => {
  expect(await errorOf(failing().then(null, () => 'plain'))).toBe('plain')
  expect(await failing().then(null, succeeding)).toBe(0)
  expect(await failing().pipe(null, async () => 'native')).toBe('native')
  expect(await succeeding().then((code) => code + 1)).toBe(1)
  expect((await errorOf(succeeding().then(failing).then(succeeding))).src).toBe('commitTransaction')
})

test('a handler added after settlement runs at once, and its exception is not a rejection', async () => {
  const promise = succeeding()
  await promise
  await null
  const seen = vi.fn()
  promise.done(seen)
  expect(seen.mock.calls).toEqual([[0, undefined]])
  expect(() => promise.then(() => JSON.parse('{'))).toThrow(SyntaxError)
})

test('catch and finally are those of a standard promise', async () => {
  const ended = vi.fn()
  expect(await failing().catch((error) => error.err)).toBe(-50)
  expect(await succeeding().catch(ended)).toBe(0)
  expect(await errorOf(failing().catch(() => JSON.parse('{')))).toBeInstanceOf(SyntaxError)
  expect(await succeeding().finally(ended)).toBe(0)
  expect((await errorOf(failing().finally(ended))).err).toBe(-50)
  expect(ended.mock.calls).toEqual([[], []])
})

test('init and destroy give a whole Deferred, and other calls only its promise', async () => {
  await newPlace()
  const [opening, destroying, closing] = [JSONStore.init({}), JSONStore.destroy(), succeeding()]
  const types = [opening, destroying, opening.promise(), closing].map((promise) => typeof promise.resolve)
  expect(types).toEqual(['function', 'function', 'undefined', 'undefined'])
  const heard = []
  opening.then(null, null, (step) => step * 2).progress((step) => heard.push(step))
  opening.notify(21)
  expect(heard).toEqual([42])
  expect(await destroying.promise({ extra: true })).toBe(0)
})

test('the promise settles before the callback runs, which gets the bare code', async () => {
  const people = await newCollection()
  const order = []
  const note = (label) => (value) => order.push([label, value?.err ?? value])
  const options = { onSuccess: note('onSuccess'), onFailure: note('onFailure') }
  await people.add({}, options).done(note('done'))
  await outcomeOf(people.add(7, options).fail(note('fail')))
  expect(order).toEqual([
    ['done', 1],
    ['onSuccess', 1],
    ['fail', 10],
    ['onFailure', 10],
  ])
})

test('an error object has seven keys, is no Error, and prints as JSON', async () => {
  await newPlace()
  const { people } = await JSONStore.init({ people: {} }, { username: 'ada' })
  const error = await errorOf(people.find({ city: 'Pisa' }))
  const expected = { src: 'find', err: 22, msg: 'INVALID_SEARCH_FIELD', col: 'people', usr: 'ada', doc: {}, res: {} }
  expect(error).not.toBeInstanceOf(Error)
  expect(String(error)).toBe(JSON.stringify(expected, null, ' '))
  expect(await errorOf(failing())).toMatchObject({ err: -42, col: '', usr: 'jsonstore' })
})

test('every call on a closed collection fails with -50, under its own src', async () => {
  const people = await newCollection(undefined, [], {
    adapter: { name: 'a', load: { procedure: 'p', params: [], key: 'k' } },
  })
  await JSONStore.closeAll()
  const document = { _id: 1, json: {} }
  const calls = {
    store: [people.add({}), people.store({})],
    find: [people.find({}), people.findAll()],
    replace: [people.replace(document), people.refresh(document)],
    remove: [people.remove(1), people.erase(1)],
    isPushRequired: [people.isDirty(1), people.isPushRequired(1)],
    getPushRequired: [people.getAllDirty(), people.getPushRequired()],
    pushRequiredCount: [people.countAllDirty(), people.pushRequiredCount()],
    push: [people.push(), people.pushSelected(document)],
    findById: [people.findById(1)],
    advancedFind: [people.advancedFind([])],
    count: [people.count()],
    change: [people.change([{}])],
    clear: [people.clear()],
    load: [people.load()],
    removeCollection: [people.removeCollection()],
  }
  for (const [src, promises] of Object.entries(calls)) {
    for (const promise of promises) expect({ ...(await errorOf(promise)) }).toMatchObject({ src, err: -50, res: {} })
  }
  expect(await errorOf(people.markClean([document]))).toBe(-50)
  expect((await people.toString()).err).toBe(-50)
})

test('the calls that need no store', () => {
  const names = Array.from({ length: 200 }, (_, index) => JSONStore.getErrorMessage(index - 100))
  expect(new Set(names).size).toBe(64 + 1)
  expect([0, -75, 32].map(JSONStore.getErrorMessage)).toEqual([
    'SUCCESS',
    'OS_SECURITY_FAILURE',
    'BAD_PARAMETER_WRONG_SEARCH_CRITERIA',
  ])
  for (const code of [33, 1.5, '1', null]) expect(JSONStore.getErrorMessage(code)).toBe('Not found')

  expect(JSONStore.documentify('7', { a: 1 })).toEqual({ _id: 7, json: { a: 1 } })
  expect([JSONStore.documentify(1.5, {}), JSONStore.documentify('x', {}), JSONStore.documentify(1, [])]).toEqual([
    1, 1, 5,
  ])

  expect([JSONStore.usePassword(''), JSONStore.usePassword(1), JSONStore.clearPassword()]).toEqual([
    false,
    false,
    false,
  ])
  expect([JSONStore.usePassword('x'), JSONStore.clearPassword(), JSONStore.clearPassword()]).toEqual([
    true,
    true,
    false,
  ])
  expect(Object.keys(JSONStore.syncOptions).sort()).toEqual([
    'SYNC_BOTH',
    'SYNC_DOWNSTREAM',
    'SYNC_NONE',
    'SYNC_UPSTREAM',
  ])
})
