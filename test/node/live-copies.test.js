import { expect, onTestFinished, test, vi } from 'vitest'
import { newCollection } from '../support/stores.js'

function record(source, onValue = () => {}) {
  const values = []
  onTestFinished(source.subscribe((value) => onValue(values[values.push(value) - 1])))
  const nth = async (count) => {
    await vi.waitFor(() => expect(values.length).toBeGreaterThanOrEqual(count), { timeout: 60_000, interval: 2 })
    return values[count - 1]
  }
  return nth
}

test('a result that is edited and put back gives a new result, with a new object for that document alone', async () => {
  const items = await newCollection({}, [{ _id: 'a', tags: [] }, { _id: 'b' }])
  const result = record(items.watch())
  for (const round of [1, 2]) {
    const [edited, other] = await result(round)
    edited.tags.push(round)
    await items.put(edited)
    const next = await result(round + 1)
    expect([next[0].tags.length, next[0] === edited, next[1] === other]).toEqual([round, false, true])
  }
})

test('what one subscriber does to a result reaches no other, and no later result', async () => {
  const items = await newCollection({}, [{ _id: 'a', tags: ['x'] }])
  const query = items.watch()
  const spoiler = record(query, (docs) => docs.pop().tags?.pop())
  const early = record(query)
  await spoiler(1)
  const late = record(query)
  expect([await early(1), await late(1)]).toEqual(Array(2).fill([{ _id: 'a', tags: ['x'] }]))
  ;(await early(1))[0].tags.push('unsaved')
  await items.insert({ _id: 'b' })
  expect(await early(2)).toEqual([{ _id: 'a', tags: ['x'] }, { _id: 'b' }])
})

test('each subscriber of the change feed has its own lists', async () => {
  const items = await newCollection()
  const feed = items.changes()
  record(feed, ({ written }) => written.pop())
  const change = record(feed)
  await items.insert({ _id: 'a' })
  expect((await change(1)).written).toEqual(['a'])
})
