import { cpSync, readdirSync } from 'node:fs'
import { listStores } from 'haversack'
import { expect, test } from 'vitest'
import { start } from '../support/processes.js'
import { expectError, ids, newPlace, sleep } from '../support/stores.js'

test('a writer killed again and again loses no acknowledged write and tears no transaction', async () => {
  const { open, location } = await newPlace()
  const first = await open()
  await first.collection('accounts').insertMany(['from', 'to'].map((_id) => ({ _id, balance: 0 })))
  await first.close()

  const acknowledged = []
  for (let round = 0; round < 20; round++) {
    const writer = start('writer', [location.directory, round])
    await writer.printed(1 + round * 3)
    await sleep(round % 7)
    acknowledged.push(...(await writer.kill()))
    // Every other round, the next writer is the one that has to recover.
    if (round % 2 === 0) continue

    const store = await open()
    const entries = store.collection('entries')
    const transfers = await entries.count({ tags: 'transfer' })
    expect(await entries.count({ _id: { $in: acknowledged } })).toBe(acknowledged.length)
    expect((await store.collection('accounts').find()).map((account) => account.balance)).toEqual([
      -transfers,
      transfers,
    ])
    expect((await entries.pending()).length).toBe(await entries.count())
    expect(await store.check()).toEqual([])
    await store.close()
  }
})

/** Kills a task before each of its steps in turn, each time on a new copy of the store, until it gets through. */
async function atEveryStep(task, seed, verify) {
  const original = await newPlace()
  if (seed) {
    const store = await original.open(seed)
    await store.collection('items').insert({ _id: 'kept' })
    await store.close()
  }
  const outcomes = []
  for (let step = 1, done = false; !done; step++) {
    const place = await newPlace()
    cpSync(original.location.directory, place.location.directory, { recursive: true })
    done = (await start('die-at-step', [place.location.directory, task, step]).finished()).includes('done')
    outcomes.push(await verify(place))
  }
  return outcomes
}

test('a kill at any step of changePassword leaves exactly one password that opens everything', async () => {
  const outcomes = await atEveryStep('changePassword', { password: 'old' }, async ({ open }) => {
    const works = await open({ password: 'old' }).then(
      (store) => store.close().then(() => 'old'),
      () => 'new',
    )
    await expectError(open({ password: works === 'old' ? 'new' : 'old' }), 'WRONG_PASSWORD')
    expect(ids(await (await open({ password: works })).collection('items').find())).toEqual(['kept'])
    return works
  })
  expect(outcomes).toEqual(['old', 'old', 'old', 'new', 'new'])
})

test('a kill at any step of creating a store leaves one that opens', async () => {
  const outcomes = await atEveryStep('create', undefined, async ({ open }) => (await open()).check())
  expect(outcomes.length).toBeGreaterThan(5)
  expect(outcomes.flat()).toEqual([])
})

test('a kill at any step of destroyStore leaves the store whole or gone', async () => {
  const outcomes = await atEveryStep('destroy', {}, async ({ open, location }) => {
    const listed = (await listStores(location)).length
    expect(await (await open()).collection('items').count()).toBe(listed)
    return listed
  })
  expect([...new Set(outcomes)]).toEqual([1, 0])
})

test('a kill during a migration leaves the old version or the new, whole', async () => {
  const { open, location } = await newPlace()
  const first = await open()
  await first.collection('items').insertMany(Array(3000).fill({ migrated: 0, text: 'x'.repeat(500) }))
  await first.close()

  let version = 1
  const outcomes = new Set()
  for (const [lines, delay] of [
    [1, 0],
    [1, 10],
    [1, 40],
    [2, 0],
    [2, 5],
    [2, 15],
    [2, 30],
    [3, 0],
  ]) {
    const migration = start('migrate', [location.directory, version + 1])
    await migration.printed(lines)
    await sleep(delay)
    await migration.kill()

    const store = await open()
    const info = await store.info()
    outcomes.add(info.version - version)
    version = info.version
    expect(await store.collection('items').count({ migrated: version - 1 })).toBe(3000)
    expect(await store.collection('history').count()).toBe(version - 1)
    expect(info.collections.at(-1).indexes.flatMap((index) => index.fields)).toEqual(version > 1 ? [`v${version}`] : [])
    expect(await store.check()).toEqual([])
    await store.close()
  }
  expect([...outcomes].sort()).toEqual([0, 1])
})

test('a second process is refused until the first has gone, however it went', async () => {
  const { open, location } = await newPlace()
  const writer = start('writer', [location.directory, 'only'])
  await writer.printed(1)
  await expectError(open(), 'STORE_LOCKED', 'already open')
  await writer.kill()
  const store = await open()
  await expectError(open(), 'STORE_LOCKED')
  await store.close()
  expect(readdirSync(location.directory).sort()).toEqual(['test.db', 'test.key'])
})

test('a full disk is a typed error that takes no other write with it and leaves the store usable', async () => {
  const { open, location } = await newPlace()
  const [report] = await start('fill-disk', [location.directory], { shell: 'ulimit -f 2000' }).finished()
  expect(JSON.parse(report)).toEqual({
    alone: 'STORAGE_FULL',
    together: ['ok', 'STORAGE_FULL', 'ok'],
    transaction: 'STORAGE_FULL',
    spilled: 'STORAGE_FULL',
    after: 'ok',
    count: 4,
  })
  const store = await open()
  expect([ids(await store.collection('items').find()), await store.check()]).toEqual([
    ['after', 'before', 'left', 'right'],
    [],
  ])
})
