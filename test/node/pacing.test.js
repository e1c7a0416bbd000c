import { openStore } from 'haversack'
import { afterEach, expect, onTestFinished, test, vi } from 'vitest'
import { Pacer } from '../../src/sql/node/pacer.ts'
import { newLocation } from '../support/node-platform.js'
import { start } from '../support/processes.js'
import { newStore } from '../support/stores.js'

afterEach(() => vi.useRealTimers())

function newPacer() {
  const loop = { time: 0, idle: 0, deferred: [] }
  const pacer = new Pacer({ now: () => loop.time, idleTime: () => loop.idle, defer: (run) => loop.deferred.push(run) })
  return { loop, pacer }
}

test('a busy thread pauses once in 10 ms, and calls that meet a pause share it', async () => {
  const { loop, pacer } = newPacer()
  const pausedAt = []
  for (; loop.time < 35; loop.time++) {
    const pause = pacer.pause()
    if (!pause) continue
    expect([pacer.pause() === pause, loop.deferred.length]).toEqual([true, 1])
    pausedAt.push(loop.time)
    loop.deferred.pop()()
    await pause
  }
  expect(pausedAt).toEqual([10, 20, 30])
})

test('a call after the loop has been idle does not pause', () => {
  const { loop, pacer } = newPacer()
  for (; loop.time < 500; loop.time += 50, loop.idle += 49) expect(pacer.pause()).toBeUndefined()
})

test('no kind of loop keeps timers, sockets or live queries from their turn', async () => {
  const [report] = await start('busy-loops', [newLocation().directory]).finished()
  const turns = JSON.parse(report)
  expect(Object.keys(turns)).toHaveLength(16)
  // Each loop lasts 100 ms on the program's clock, which is 9 pauses or more.
  expect(Object.entries(turns).filter(([, count]) => count < 4)).toEqual([])
})

test('calls keep their order across pauses, and writes made together share a commit', async () => {
  const items = (await newStore()).collection('items')
  await items.insert({ _id: 'n', n: 0 })
  let commits = 0
  items.changes().subscribe(() => commits++)
  let [turns, n] = [0, 0]
  const timer = setInterval(() => turns++)
  onTestFinished(() => clearInterval(timer))
  while (turns < 5) {
    const calls = [items.get('n'), items.put({ _id: 'n', n: -1 }), items.put({ _id: 'n', n: ++n }), items.get('n')]
    const [before, , , after] = await Promise.all(calls)
    expect([before.n, after.n, commits]).toEqual([n - 1, n, n])
  }
})

test('fake timers hold up neither a loop of calls nor compacting', async () => {
  const realNow = performance.now.bind(performance)
  vi.useFakeTimers()
  const store = await openStore({ name: 'test', ...newLocation() })
  const items = store.collection('items')
  await items.insert({ _id: 'a' })
  // Long enough to pause several times.
  for (const end = realNow() + 60; realNow() < end; ) await items.get('a')
  await store.compact()
  expect([await items.count(), vi.getTimerCount()]).toEqual([1, 0])
  await store.close()
})
