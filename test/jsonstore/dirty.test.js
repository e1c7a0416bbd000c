import fc from 'fast-check'
import { JSONStore } from 'haversack/jsonstore'
import { expect, test, vi } from 'vitest'
import { codeOf, dirtyOf, errorOf, newCollection, PEOPLE } from './helpers.js'

const CLEAN = { markDirty: false }

test('each call moves a row between the states of the specification', async () => {
  const people = await newCollection()
  let id = 0
  const steps = {
    add: () => people.add({ name: 'first' }),
    store: () => people.add({ name: 'first' }, CLEAN),
    replace: () => people.replace({ _id: id, json: { name: 'second' } }),
    refresh: () => people.replace({ _id: id, json: { name: 'second' } }, CLEAN),
    remove: () => people.remove(id),
    erase: () => people.remove(id, CLEAN),
    list: () => people.getAllDirty(),
    clean: async () => people.markClean(await people.getAllDirty()),
  }
  // The steps, the live row's operation, and what is pending.
  const cases = [
    ['add', 'add', 'add first'],
    ['store', 'store'],
    ['add replace', 'add', 'add second'],
    ['add list replace', 'add', 'add second'],
    ['add remove'],
    ['add list remove'],
    ['add replace list erase'],
    ['store replace', 'replace', 'replace second'],
    ['store replace replace', 'replace', 'replace second'],
    ['store remove', undefined, 'remove first'],
    ['store replace remove', undefined, 'remove second'],
    ['store replace refresh', 'replace'],
    ['add refresh', 'add'],
    ['add list refresh remove'],
    ['add refresh replace', 'add', 'add second'],
    ['add refresh replace list remove'],
    ['store replace erase'],
    ['store remove remove erase', undefined, 'remove first'],
    ['store remove clean'],
    ['add clean', ''],
    ['store replace clean', ''],
    ['add clean replace', 'replace', 'replace second'],
    ['add clean remove', undefined, 'remove first'],
  ]
  for (const [sequence, operation, pending] of cases) {
    id++
    for (const step of sequence.split(' ')) await steps[step]()
    const [row] = await people.findAll({ filter: ['_operation', '_dirty'] })
    const flags = [await people.isDirty(id), await people.countAllDirty()]
    const listed = (await people.getAllDirty()).map(({ _operation, json }) => `${_operation} ${json.name}`)
    expect([row?._operation, listed[0], ...flags], sequence).toEqual([operation, pending, +!!pending, +!!pending])
    if (row) expect(Number(row._dirty) > 0, sequence).toBe(!!pending)
    await people.clear()
  }
})

test('push is the older spelling of markDirty, and the deprecated calls never mark', async () => {
  const people = await newCollection(PEOPLE, [{}, {}, {}, {}])
  await people.add({}, { push: false })
  await people.add({}, { push: false, markDirty: true })
  await people.store({}, { markDirty: true })
  await people.replace({ _id: 1, json: {} }, { push: false })
  await people.refresh({ _id: 2, json: {} })
  await people.remove(3, { push: true, markDirty: false })
  await people.erase(4)
  expect(await dirtyOf(people)).toEqual(['6 add'])
})

test('getAllDirty lists by time of change, and _dirty reads as that time', async () => {
  const people = await newCollection(PEOPLE, [{}, { name: 'gone' }])
  const before = Date.now()
  await people.add([{}, {}])
  await people.remove(2)
  await people.replace({ _id: 1, json: {} })
  await people.replace({ _id: 3, json: {} })
  expect(await dirtyOf(people)).toEqual(['4 add', '2 remove', '1 replace', '3 add'])
  const dirty = await people.getAllDirty()
  expect(dirty[1]).toEqual({ _id: 2, json: { name: 'gone' }, _operation: 'remove', _dirty: expect.any(String) })
  for (const { _dirty } of dirty) expect(Math.abs(Number(_dirty) - before)).toBeLessThanOrEqual(Date.now() - before + 1)
})

test('isDirty gives 1 or 0', async () => {
  const people = await newCollection(PEOPLE, [{}])
  await people.add({})
  const [clean, dirty] = await people.findAll()
  const targets = [1, 2, 99, dirty, [clean, dirty], [dirty, clean]]
  expect(await Promise.all(targets.map((target) => people.isDirty(target)))).toEqual([0, 1, 0, 1, 0, 1])
  for (const bad of ['2', {}, [], [2], null]) expect(await codeOf(people.isDirty(bad))).toBe(10)
})

test('markClean has a callback only for a bad argument', async () => {
  const people = await newCollection()
  await people.add([{}, {}])
  const options = { onSuccess: vi.fn(), onFailure: vi.fn() }
  const [first] = await people.getAllDirty()
  expect([await people.markClean([first, first], options), await people.markClean([], options)]).toEqual([1, 0])
  for (const bad of [first, [{}]])
    expect(await errorOf(people.markClean(bad, options))).toMatchObject({ err: 31, src: 'markClean' })
  expect([options.onSuccess.mock.calls, options.onFailure.mock.calls]).toEqual([[], [[31], [31]]])
  expect(await dirtyOf(people)).toEqual(['2 add'])
})

test('markClean keeps what changed after getAllDirty, also across a restart', async () => {
  const people = await newCollection(PEOPLE, [{}, {}])
  await people.replace(await people.findAll())
  await people.add([{ name: 'edited' }, { name: 'removed' }, { name: 'untouched' }])
  const sent = await people.getAllDirty()
  sent[2].json.name = 'again'
  await people.replace([sent[0], sent[2]])
  await people.remove([2, 4])
  await JSONStore.closeAll()
  await JSONStore.init({ people: { searchFields: PEOPLE } })

  expect(await people.markClean(JSON.parse(JSON.stringify(sent)))).toBe(1)
  expect(await dirtyOf(people)).toEqual(['1 replace', '3 replace', '2 remove', '4 remove'])
  expect((await people.getAllDirty())[3].json).toEqual({ name: 'removed' })
  expect([await people.markClean(await people.getAllDirty()), await dirtyOf(people)]).toEqual([4, []])
})

test('without _dirty, markClean goes by the content and the operation', async () => {
  const people = await newCollection()
  await people.add([{ name: 'a' }, { name: 'b' }, { name: 'c' }])
  const found = await people.findById([1, 2])
  await people.replace({ _id: 2, json: { name: 'edited' } })
  expect(await people.markClean([...found, { _id: 3, _operation: 'remove' }, { _id: 9, json: {} }])).toBe(1)
  expect([await people.markClean([{ _id: 3, _operation: 'add' }]), await dirtyOf(people)]).toEqual([1, ['2 add']])
})

test('a server that is sent every list ends up equal, whatever happens between listing and cleaning', async () => {
  const people = await newCollection()
  const step = fc.tuple(fc.constantFrom('add', 'replace', 'remove', 'send', 'acknowledge'), fc.nat(5))
  const property = fc.asyncProperty(fc.array(step, { maxLength: 20, size: 'max' }), async (steps) => {
    await people.clear()
    const server = new Map()
    let sent
    const actions = {
      add: (_, json) => people.add(json),
      replace: (_id, json) => _id && people.replace({ _id, json }),
      remove: (_id) => _id && people.remove(_id),
      async send() {
        if (sent) return
        sent = await people.getAllDirty()
        for (const { _id, _operation, json } of sent) {
          expect(server.has(_id)).toBe(_operation !== 'add')
          if (_operation === 'remove') server.delete(_id)
          else server.set(_id, { _id, json })
        }
      },
      async acknowledge() {
        await people.markClean(sent ?? [])
        sent = undefined
      },
    }
    for (const [age, [action, pick]] of [...steps, ['acknowledge'], ['send'], ['acknowledge']].entries()) {
      const live = await people.findAll()
      await actions[action](live[pick % live.length]?._id, { age })
    }
    expect([...server.values()].sort((a, b) => a._id - b._id)).toEqual(await people.findAll())
    expect(await people.countAllDirty()).toBe(0)
  })
  await fc.assert(property, { seed: 4, numRuns: 40 })
})
