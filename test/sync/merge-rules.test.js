import { startSync } from 'haversack/sync'
import { expect, test } from 'vitest'
import { merge } from '../../src/sync/merge.ts'
import { parseMergeRules } from '../../src/sync/merge-rules.ts'
import { fakeClock } from '../support/fake-clock.js'
import { expectError, newStore } from '../support/stores.js'
import { inTurn, loseNextAnswer, newDevice, newServer, twoDevices } from './support.js'

const RULES = { items: { left: 'counter', 'by.n': 'counter', tags: 'set', lines: { key: 'k' }, 'lines.n': 'counter' } }
const line = (k, n, more) => ({ k, n, ...more })

// biome-ignore format: a table
test.each([
  ['equal changes of a counter', 'left', 10, 9, 9, 8],
  ['a counter that was missing', 'by', undefined, { n: 1 }, { n: 1 }, { n: 2 }],
  ['a counter that is no number', 'left', 10, 9, 'none', 'none', ['left']],
  ['a sum that is too large', 'left', 0, 1e308, 1e308, 1e308, ['left']],
  ['a number without a rule', 'other', 10, 9, 9, 9],
  ['a set', 'tags', ['a', 'b', null], ['b', 'c', { x: 1, y: 2 }, null], ['a', { y: 2, x: 1 }, 0], [{ x: 1, y: 2 }, 0, 'c']],
  ['items added and removed', 'lines', [line(1, 1), line(2, 1)], [line(2, 1), line(3, 1)], [line(1, 1), line(4, 1)], [line(4, 1), line(3, 1)]],
  ['counters in items', 'lines', [line(1, 1)], [line(1, 2), line(2, 1)], [line(1, 2), line(2, 1)], [line(1, 3), line(2, 2)]],
  ['a field of an item', 'lines', [line(1, 1)], [line(1, 2, { x: 1 })], [line(1, 1, { x: 2 })], [line(1, 2, { x: 2 })], ['lines.0.x']],
  ['an item edited and removed', 'lines', [line(1, 1)], [line(1, 2)], [], [line(1, 2)], ['lines.0']],
  ['a repeated key', 'lines', [], [line(1, 1), line(1, 2)], [line(2, 1)], [line(2, 1)], ['lines']],
  ['a missing key', 'lines', [], [{}], [line(2, 1)], [line(2, 1)], ['lines']],
])('merging %s', (_, field, base, local, remote, merged, fields = []) => {
  const documents = [base, local, remote].map((value) => (value === undefined ? {} : { [field]: value }))
  const rules = parseMergeRules(RULES, ['items']).get('items')
  expect(merge(...documents, rules)).toEqual({ merged: { [field]: merged }, clashed: fields.length > 0, fields })
})

test('bad rules are refused', async () => {
  const store = await newStore()
  const options = { url: 'http://127.0.0.1:1', token: 't', space: 'team', collections: ['items'], live: false }
  for (const [rules, message] of [
    [{ left: 'counter' }, 'by collection'],
    [{ other: {} }, 'not among'],
    [{ items: { left: 'sum' } }, "must be 'counter'"],
    [{ items: { lines: { key: '' } } }, "must be 'counter'"],
    [{ items: { tags: 'set', 'tags.n': 'counter' } }, 'overlaps'],
    [{ items: { 'tags.n': 'counter', tags: 'set' } }, 'overlaps'],
  ])
    expect(() => startSync(store, { ...options, merge: rules })).toThrow(message)
})

const sell = (items) => items.update('x', { $inc: { left: -1 } })

async function shop(options) {
  const site = await newServer()
  const [other, device] = await twoDevices(site, [{ _id: 'x', left: 10 }], { merge: RULES, ...options })
  const outcome = async () => {
    await device.now()
    expect(await device.items.get('x')).toEqual(await site.items().get('x'))
    return [(await device.items.get('x')).left, (await device.sync.conflicts()).length]
  }
  const sellUnanswered = async () => {
    await sell(device.items)
    loseNextAnswer(site)
    await expectError(device.now(), 'OFFLINE')
  }
  return { site, other, device, outcome, sellUnanswered }
}

test.each([
  [RULES, 8],
  [undefined, 9],
])('two sales of one item, with the rules %j, leave %i', async (rules, left) => {
  const { site, device, outcome } = await shop({ merge: rules })
  await Promise.all([sell(site.items()), sell(device.items)])
  expect(await outcome()).toEqual([left, 0])
})

test('a sale whose answer is lost counts once', async () => {
  const { site, device, outcome, sellUnanswered } = await shop()
  await sellUnanswered()
  await Promise.all([sell(site.items()), sell(device.items)])
  expect(await outcome()).toEqual([7, 0])
})

test('a sale whose outcome the server has purged counts once, and is a conflict', async () => {
  const clock = fakeClock()
  const { site, outcome, sellUnanswered } = await shop({ clock })
  await sellUnanswered()
  await site.restart(undefined, { horizonDays: 0 })
  clock.advance(91 * 24 * 3_600_000)
  expect(await outcome()).toEqual([9, 1])
})

test('a sale that another device gave back to a restored server counts once', async () => {
  const { site, other, outcome, sellUnanswered } = await shop()
  await site.restart(site.storage.backUp)
  await sellUnanswered()
  await other.now()
  await site.restart(site.storage.restore)
  await other.now()
  expect(await outcome()).toEqual([9, 1])
})

test.each([
  ['inserted here starts at 0', {}, 19, 0],
  ['of unknown origin is a conflict', { track: false }, 10, 1],
])('the counter of a document %s', async (_, options, left, conflicts) => {
  const site = await newServer()
  const device = await newDevice(site, { merge: RULES })
  await Promise.all([site.items().put({ _id: 'x', left: 10 }), device.items.insert({ _id: 'x', left: 10 }, options)])
  await sell(device.items)
  await inTurn(device)
  expect([await device.all(), device.status().conflicts]).toEqual([[{ _id: 'x', left }], conflicts])
})

test('a document that two devices bring back does not start at 0', async () => {
  const { site, device, outcome } = await shop()
  await Promise.all([site.items().remove('x'), sell(device.items)])
  site.intercept = ({ path, drop }, forward) => (path === 'push' ? drop() : forward())
  await expectError(device.now(), 'OFFLINE')
  site.intercept = (_, forward) => forward()
  await site.items().put({ _id: 'x', left: 9 })
  expect(await outcome()).toEqual([9, 2])
})
