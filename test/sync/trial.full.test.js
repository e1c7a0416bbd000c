import { cpSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { openStore } from 'haversack'
import { JSONStore } from 'haversack/jsonstore'
import { startSync } from 'haversack/sync'
import { createUpdater } from 'haversack/updates'
import { expect, onTestFinished, test } from 'vitest'
import { start } from '../support/processes.js'
import { expectError, KEY } from '../support/stores.js'
import { fileHost, folder, keys, publishAll, sourceAt } from '../updates/helpers.js'
import { eventually, newServer, tokenFor } from './support.js'
import { RELEASES } from './trial-app.js'

const { out, one, two, withdrawn } = await publishAll({
  one: { 'index.html': 'one' },
  two: { 'index.html': 'two' },
  withdrawn: { 'index.html': 'one' },
})
const OLD = [
  { _id: 'a', name: 'synced' },
  { _id: 'b', name: 'edited offline' },
  { _id: 'c', name: 'made offline' },
]
const ENTERED = { _id: 'entered', title: 'confidentialmarker' }
const NEW = [...OLD.map(({ _id, name }) => ({ _id, title: name })), ENTERED]

const filesIn = (directory) =>
  Object.fromEntries(readdirSync(directory).map((name) => [name, readFileSync(join(directory, name), 'latin1')]))

/** A device on the first release, with unsynced edits, that has downloaded the second. */
async function setUp() {
  const [site, host] = [await newServer(), await fileHost(out)]
  const syncing = { url: site.url, token: await tokenFor(), space: 'team', collections: ['items'] }
  async function launch(root) {
    const updates = { builtIn: one.directory, directory: join(root, 'updates'), source: sourceAt(host.url) }
    const updater = await createUpdater({ ...updates, autoActivate: false })
    onTestFinished(updater.close)
    async function open() {
      const release = (await updater.status()).running === one.version ? 'one' : 'two'
      const place = { name: 'test', directory: join(root, 'data'), key: KEY }
      const store = await openStore({ ...place, ...RELEASES[release], updater })
      onTestFinished(() => store.close())
      return { release, store, items: store.collection('items') }
    }
    return { updater, open }
  }
  const root = folder()
  const { updater, open } = await launch(root)
  const { store, items } = await open()
  await items.insertMany([OLD[0], { _id: 'b', name: 'synced too' }])
  await startSync(store, { ...syncing, live: false }).now()
  await items.putMany(OLD.slice(1))
  await store.close()
  host.offer(two)
  await updater.check()
  await updater.close()
  const onServer = async () => (await Promise.all(NEW.map(({ _id }) => site.items().get(_id)))).filter(Boolean)
  function run(root, more, options) {
    const job = {
      place: { name: 'test', directory: join(root, 'data') },
      key: [...KEY],
      updates: { builtIn: one.directory, directory: join(root, 'updates') },
      source: { url: host.url, appId: 'shop', publicKey: keys.publicKey },
      syncing,
      ...more,
    }
    return start('../../sync/programs/trial', [JSON.stringify(job)], options).finished()
  }
  return { site, host, syncing, root, launch, onServer, run }
}

test('sync pauses in a trial, and after the rollback sends the old edits and nothing else', async () => {
  const { site, syncing, root, launch, onServer } = await setUp()
  const { updater, open } = await launch(root)
  await updater.activate()
  const trial = await open()
  site.requests.length = 0
  await trial.items.insert(ENTERED)
  const sync = startSync(trial.store, { ...syncing, live: false })
  await expectError(sync.now(), 'SYNC_PAUSED', 'updater.confirm()')
  // The failed release may not tie a collection to a space for good.
  await startSync(trial.store, { ...syncing, space: 'wrong', collections: ['notes'], live: false }).conflicts()
  expect(site.requests).toEqual([])
  await trial.store.close()
  await updater.close()

  await site.items().put({ _id: 'b', name: 'synced too', phone: '1' })
  const { store, items } = await (await launch(root)).open()
  expect(await items.find()).toEqual(OLD)
  const resumed = startSync(store, { ...syncing, collections: ['items', 'notes'], live: false })
  await resumed.now()
  // The merge shows that the base of the unsynced edit came back too.
  expect([await onServer(), await resumed.conflicts()]).toEqual([[OLD[0], { ...OLD[1], phone: '1' }, OLD[2]], []])
  const salvaged = await store.salvaged()
  expect(salvaged).toMatchObject([{ doc: ENTERED, release: two.version }])
  await expectError(resumed.dismiss(salvaged[0]), 'INVALID_ARGUMENT', 'conflicts() or rejected()')
})

test('a store first synced in a failed trial syncs afterwards', async () => {
  const { syncing, root, launch } = await setUp()
  const other = folder()
  cpSync(join(root, 'updates'), join(other, 'updates'), { recursive: true })
  const { updater, open } = await launch(other)
  await updater.activate()
  const trial = await open()
  await expectError(startSync(trial.store, { ...syncing, space: 'wrong' }).now(), 'SYNC_PAUSED')
  await Promise.all([trial.store.close(), updater.close()])
  const { store, items } = await (await launch(other)).open()
  await startSync(store, { ...syncing, live: false }).now()
  expect(await items.count()).toBe(2)
})

test('live sync resumes at the confirmation, and a release withdrawn after it finds the store closed to it', async () => {
  const { site, host, syncing, root, launch, onServer } = await setUp()
  const { updater, open } = await launch(root)
  await updater.activate()
  const { store, items } = await open()
  await site.items().put({ _id: 'pulled' })
  const states = []
  startSync(store, syncing).status.subscribe(({ state }) => states.push(state))
  await items.insert(ENTERED)
  await eventually(() => expect(states.at(-1)).toBe('paused'))
  await updater.confirm()
  await eventually(async () => expect([await onServer(), states.at(-1)]).toEqual([NEW, 'idle']))
  expect(await items.get('pulled')).toEqual({ _id: 'pulled' })
  await store.close()

  host.offer(withdrawn)
  await updater.check()
  await updater.activate()
  const before = filesIn(join(root, 'data'))
  await expectError(open(), 'NEWER_VERSION', 'is at version 2, and this code expects version 1')
  expect(filesIn(join(root, 'data'))).toEqual(before)
  // It cannot start, so the release that can read the store comes back.
  await updater.close()
  expect((await (await launch(root)).open()).release).toBe('two')
})

test('a store that was closed before its release confirmed opens on a full disk', async () => {
  const { root, launch, run } = await setUp()
  const { updater, open } = await launch(root)
  await updater.activate()
  await (await open()).store.close()
  await updater.confirm()
  await updater.close()
  expect(await run(root, { ending: 'read' }, { shell: 'ulimit -f 0' })).toEqual(['3'])
})

test('JSONStore makes and removes no collection while a trial could still be undone', async () => {
  const { root, launch } = await setUp()
  const { updater } = await launch(root)
  const directory = join(root, 'data')
  JSONStore.configure({ directory })
  onTestFinished(() => JSONStore.closeAll())
  await JSONStore.init({ people: {} })
  await JSONStore.get('people').add({ name: 'unsynced' })
  await JSONStore.closeAll()
  await updater.activate()
  await (await openStore({ name: 'jsonstore-jsonstore', directory, version: 2, updater })).close()
  await JSONStore.init({ people: {} })
  const refused = (call) => Promise.resolve(call).then(() => 'done', JSON.stringify)
  expect(await refused(JSONStore.get('people').removeCollection())).toMatch('Confirm it first')
  expect(await refused(JSONStore.init({ pets: {} }))).toMatch('Confirm it first')
  await JSONStore.init({ people: {} })
  expect(await JSONStore.get('people').count()).toBe(1)
})

test.each([
  ['fail', ['one', 'one, salvaged']],
  ['confirm', ['one', 'one, salvaged', 'two']],
])('a kill at any step of a trial that is to %s loses nothing, leaks nothing', async (ending, expected) => {
  const { site, root: model, launch, run } = await setUp()
  let pushes = []
  site.intercept = async ({ path, request }, forward) => {
    if (path !== 'push') return forward()
    pushes.push(await request.text())
    return new Response('', { status: 503 })
  }
  const outcomes = []
  for (let fatalStep = 1, lines = []; !lines.includes('done'); fatalStep++) {
    const root = folder()
    cpSync(model, root, { recursive: true })
    pushes = []
    lines = await run(root, { ending, fatalStep })
    const step = `step ${fatalStep}`
    expect(fatalStep).toBeLessThan(100)
    expect(Object.values(filesIn(join(root, 'data'))).join(), step).not.toMatch(/confidentialmarker|offline/)

    const { release, store, items } = await (await launch(root)).open()
    const salvaged = (await store.salvaged()).map(({ doc }) => doc)
    expect([await items.find(), await store.check()], step).toEqual([release === 'one' ? OLD : NEW, []])
    if (release === 'one') {
      expect([(await items.pending()).map(({ id }) => id).sort(), pushes], step).toEqual([['b', 'c'], []])
      if (lines.includes('entered') || salvaged.length > 0) expect(salvaged, step).toEqual([ENTERED])
    }
    outcomes.push(salvaged.length > 0 ? `${release}, salvaged` : release)
    await store.close()
  }
  expect([...new Set(outcomes)]).toEqual(expected)
  expect(outcomes.length).toBeGreaterThan(8)
})
