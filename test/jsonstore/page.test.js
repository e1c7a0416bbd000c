// The classic script in whole pages of Chromium, with no bundler and no configuration.
import { createHash } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { chromium } from 'playwright'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { launchOptions } from '../support/chromium.js'
import { serveFolder } from '../support/static-server.js'

const SCRIPT = '<script src="/vendor/jsonstore.global.js"></script>'
const PAGES = {
  '/app/index.html': `<script>var WL = { Client: 'kept' }</script>${SCRIPT}<body><script>
    var atOnce = typeof WL.JSONStore.init
    var loaded = new Promise((resolve) => document.addEventListener('mfpjsonjsloaded', resolve))</script>`,
  '/jquery/index.html': `<script src="/jquery.js"></script><script>function WLResourceRequest() {}</script>${SCRIPT}<body>`,
}

let browser
let server

beforeAll(async () => {
  const files = { '/jquery.js': await readFile('node_modules/jquery/dist/jquery.js') }
  // Only these three, to show that the script needs no other.
  for (const file of ['jsonstore.global.js', 'worker.js', 'sqlite.wasm'])
    files[`/vendor/${file}`] = await readFile(`dist/${file}`)
  server = await serveFolder('test/jsonstore/programs', { ...PAGES, ...files })
  browser = await chromium.launch(await launchOptions())
})

afterAll(async () => {
  await browser.close()
  server.close()
})

/** Gives a function that opens tabs on one empty origin. */
async function newSite() {
  const context = await browser.newContext()
  onTestFinished(() => context.close())
  return async (path = '/app/') => {
    const page = await context.newPage()
    await page.goto(server.url + path)
    return page
  }
}

test('one script tag is enough, and a reload in mid-transaction loses only that', async () => {
  const page = await (await newSite())()
  const before = await page.evaluate(async () => {
    await loaded
    const events = []
    for (const type of ['JSONSTORE/SUCCESS', 'WL/JSONSTORE/SUCCESS', 'JSONSTORE/FAILURE', 'WL/JSONSTORE/FAILURE']) {
      document.addEventListener(type, ({ detail }) => events.push(`${type} ${detail}`))
    }
    const { people } = await WL.JSONStore.init({ people: {} }, { username: 'ada', password: 'x' })
    await people.add({ name: 'kept' })
    await people.add(1).catch(() => {})
    const heard = events.slice(2)
    await JSONStore.startTransaction()
    await people.clear()
    return [atOnce, WL.Client, WLResourceRequest.GET, typeof WL.SecurityUtils.keygen, heard]
  })
  const heard = ['SUCCESS 1', 'FAILURE 10'].flatMap((end) =>
    ['', 'WL/'].map((prefix) => `${prefix}JSONSTORE/${end},store,people,,ada`),
  )
  expect(before).toEqual(['function', 'kept', 'GET', 'function', heard])
  await page.reload()
  const after = await page.evaluate(() =>
    JSONStore.init({ people: {} }, { username: 'ada', password: 'x' }).then(({ people }) => people.findAll()),
  )
  expect(after).toEqual([{ _id: 1, json: { name: 'kept' } }])
})

test('jQuery hears each event once, between promise and callback, and takes the promises for its own', async () => {
  const page = await (await newSite())('/jquery/')
  const result = await page.evaluate(async () => {
    const { people } = await JSONStore.init({ people: {} })
    const order = []
    $(document.body).on('JSONSTORE/SUCCESS WL/JSONSTORE/SUCCESS', ({ type }, ...values) =>
      order.push(`${type} ${values}`),
    )
    document.body.addEventListener('JSONSTORE/SUCCESS', () => order.push('DOM'))
    await people.add({}, { onSuccess: () => order.push('callback') }).done(() => order.push('promise'))
    $(document.body).off()
    const heard = [...order]
    const both = await $.when(people.add([{}, {}]), people.count()).then((added, count) => [added[0], count[0]])
    const theirs = await $.when().then(() => people.count())
    const ours = await people
      .count()
      .then(() => $.Deferred().reject('no'))
      .catch(String)
    return { heard, both, theirs, ours, replaced: 'GET' in WLResourceRequest }
  })
  const values = 'JSONSTORE/SUCCESS 1,store,people,,jsonstore'
  expect(result).toEqual({
    heard: ['promise', values, 'DOM', `WL/${values}`, 'callback'],
    both: [2, 3],
    theirs: 3,
    ours: 'no',
    replaced: false,
  })
})

test('tabs that add at the same time get different ids, and notice a collection being redefined', async () => {
  const open = await newSite()
  const tabs = [await open(), await open()]
  const write = async (tab) => {
    const { people } = await JSONStore.init({ people: { searchFields: { tab: 'integer' } } })
    for (let count = 0; count < 20; count++) await people.add([{ tab }, { tab }])
    return people.promise
  }
  expect((await Promise.all(tabs.map((page, tab) => page.evaluate(write, tab)))).sort()).toEqual([0, 1])
  const seen = await tabs[0].evaluate(async () => {
    const people = JSONStore.get('people')
    return [(await people.getAllDirty()).map(({ _id }) => _id), await people.count({ tab: 1 })]
  })
  expect(seen).toEqual([Array.from({ length: 80 }, (_, index) => index + 1), 40])

  const attempts = () => {
    const people = JSONStore.get('people')
    const calls = [people.add({}), people.find({ tab: 1 }), people.remove(1), people.getAllDirty()]
    return Promise.all(calls.map((call) => call.catch(({ err }) => err)))
  }
  await tabs[1].evaluate(() => JSONStore.get('people').removeCollection())
  expect(await tabs[0].evaluate(attempts)).toEqual([-50, -50, -50, -50])
  await tabs[1].evaluate(() => JSONStore.init({ people: { searchFields: { other: 'string' } } }).then(() => {}))
  expect(await tabs[0].evaluate(attempts)).toEqual([-50, -50, -50, -50])

  expect(await tabs[0].evaluate(() => JSONStore.destroy().catch(({ err, res }) => [err, res.code]))).toEqual([
    25,
    'STORE_LOCKED',
  ])
  expect(await tabs[1].evaluate(() => JSONStore.get('people').add({}))).toBe(1)
})

test('a transaction ends whole when the tab that holds the file goes', async () => {
  const open = await newSite()
  const [holder, writer] = [await open(), await open()]
  for (const tab of [holder, writer]) await tab.evaluate(() => JSONStore.init({ people: {} }).then(() => {}))
  await writer.evaluate(() => JSONStore.startTransaction().then(() => JSONStore.get('people').add({})))
  await holder.reload()
  const results = await writer.evaluate(() => {
    const people = JSONStore.get('people')
    const calls = [people.add({}), JSONStore.commitTransaction(), people.count(), people.add({})]
    return Promise.all(calls.map((call) => call.catch(({ err }) => err)))
  })
  expect(results).toEqual([-43, -43, 0, 1])
})

test("the data of IBM's web build is picked up once, and stays until destroy", async () => {
  const page = await (await newSite())()
  const row = (_id, name, _operation, _dirty = '2016-05-04T03:02:01.000Z') => ({
    _id,
    json: { name },
    _indexes: { name: [name], tag: [`tag ${_id}`] },
    _deleted: _operation === 'remove',
    _dirty,
    _operation,
  })
  const collection = (name, data) => ({ name, username: 'ada', searchFields: { name: 'string', _id: 'number' }, data })
  const rows = [row(1, 'a', '', ''), null, row(3, 'b', 'add'), row(4, 'c', 'replace'), row(5, 'd', 'remove'), null]
  const unrelated = { 'ada.notes': '"mine"', 'bob.#dgonz.metadata': '"no metadata"', theme: '"dark"' }
  const old = {
    ...unrelated,
    'ada.#dgonz.metadata': JSON.stringify({ username: 'ada', pwHash: createHash('sha256').update('é').digest('hex') }),
    'ada.people': JSON.stringify(collection('people', rows)),
    'ada.orders': JSON.stringify(collection('orders', [row(1, 'order', '', '')])),
  }
  const result = await page.evaluate(async (entries) => {
    for (const [key, value] of Object.entries(entries)) localStorage.setItem(key, value)
    const definition = { searchFields: { name: 'string' }, additionalSearchFields: { tag: 'string' } }
    const init = (collections, password) => JSONStore.init(collections, { username: 'ada', password })
    const codeOf = (call) => call.then(() => 0).catch(({ err }) => err)
    const refusals = [await codeOf(init({ people: definition }, 'e')), await codeOf(init({ people: definition }))]
    refusals.push(
      (await JSONStore.fileInfo()).length,
      await codeOf(init({ people: {} }, 'é')),
      await codeOf(init({ notes: {} })),
    )

    const { people } = await init({ people: definition })
    await people.add({ name: 'e' })
    const found = await people.findAll({ filter: ['_id', 'name', 'tag'] })
    const dirty = (await people.getAllDirty()).map(({ _id, _operation, json }) => `${_id} ${_operation} ${json.name}`)
    await people.removeCollection()
    const later = await init({ people: definition, orders: definition })
    const counts = [await people.promise, await later.people.count(), await later.orders.count()]
    const [{ isEncrypted }] = await JSONStore.fileInfo()
    const kept = { ...localStorage }
    await JSONStore.destroy()
    counts.push(await (await init({ orders: definition })).orders.count())
    return { refusals, found, dirty, counts, isEncrypted, kept, left: { ...localStorage } }
  }, old)
  expect(result).toEqual({
    refusals: [-3, -3, 0, -2, -1],
    found: [
      { _id: 1, name: 'a', tag: 'tag 1' },
      { _id: 3, name: 'b', tag: 'tag 3' },
      { _id: 4, name: 'c', tag: 'tag 4' },
      { _id: 7, name: 'e' },
    ],
    dirty: ['3 add b', '4 replace c', '5 remove d', '7 add e'],
    counts: [1, 0, 1, 0],
    isEncrypted: true,
    kept: old,
    left: unrelated,
  })
})
