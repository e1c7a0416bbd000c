// A request costs the server little memory and no long pause, whatever it holds or asks for.
import { join } from 'node:path'
import { build } from 'esbuild'
import { openStore } from 'haversack'
import { startSync } from 'haversack/sync'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { FIRST_ROOT } from '../server/first-release.js'
import { newLocation } from '../support/node-platform.js'
import { clockedServer, mutation } from './clocked-server.js'
import { newServer, newStorage, tokenFor } from './support.js'

const outfile = join(FIRST_ROOT, 'dist/store.js')
const contents = "export * from './src/entry/node.ts'; export * from './src/entry/sync.ts'"
const stdin = { contents, resolveDir: FIRST_ROOT }
await build({ stdin, outfile, bundle: true, packages: 'external', platform: 'node', format: 'esm' })

const photos = (letter) => [0, 1, 2, 3].map((n) => ({ _id: `p${n}`, data: letter.repeat(2_500_000) }))
const summary = (documents) => documents.map(({ _id, data }) => `${_id} ${data[0]} ${data.length}`)

describe.each([
  ['first', await import(outfile)],
  ['present', { openStore, startSync }],
])('a device of the %s release removes large documents', (_, library) => {
  async function removeAll(hooks, meanwhile) {
    const site = await newServer('sqlite', hooks)
    await site.items().putMany(photos('a'))
    const store = await library.openStore({ name: 'test', ...newLocation(), collections: { items: {} } })
    onTestFinished(() => store.close())
    const options = { url: site.url, token: await tokenFor(), space: 'team', collections: ['items'], live: false }
    const sync = library.startSync(store, options)
    await sync.now()
    const items = store.collection('items')
    await items.removeMany({})
    const answers = []
    site.intercept = async ({ path }, forward) => {
      if (path === 'push' && answers.length === 0) await meanwhile?.(site)
      const response = await forward()
      if (path === 'push') answers.push(response.status)
      return response
    }
    await sync.now()
    // What an answer has left out comes with the next round.
    await sync.now()
    return { site, sync, items, answers }
  }

  test('and gets back those that a hook protects, though no answer holds them all', async () => {
    const { sync, items, answers } = await removeAll({ validate: ({ doc }) => !!doc || 'Photos are kept.' })
    expect([summary(await items.find()), await items.pending(), answers]).toEqual([summary(photos('a')), [], [200]])
    expect((await sync.rejected()).map(({ reason }) => reason)).toEqual(Array(4).fill('Photos are kept.'))
  })

  test('and learns of each conflict in smaller batches', async () => {
    const { site, sync, items, answers } = await removeAll({}, (site) => site.items().putMany(photos('b')))
    expect([answers[0], await items.pending(), (await sync.conflicts()).length]).toEqual([413, [], 4])
    const onServer = await Promise.all(photos('b').map(({ _id }) => site.items().get(_id)))
    expect(summary(await items.find())).toEqual(summary(onServer.filter(Boolean)))
  })
})

const plainServer = async (options) => clockedServer({ ...(await newStorage('sqlite')).options, ...options })
const withBody = (body) =>
  `{"clientId":"c","mutations":[${JSON.stringify(mutation('a', { body: 0 })).replace('"body":0', () => `"body":${body}`)}]}`

test('an answer is bounded, and who may not write causes no new version', async () => {
  let mayWrite = false
  const authorize = ({ action }) => action === 'read' || mayWrite
  const site = await plainServer({ authorize, validate: () => 'No.'.repeat(1000) })
  await site.items.putMany(photos('a'))
  const { head } = await (await site.request('verify', { versions: [] })).json()
  const versionOf = (n) => head.replace(/4-/, `${n + 1}-`)
  const removals = () => [0, 1, 2, 3].map((n) => mutation(`p${n}`, { baseVersion: versionOf(n), body: null }))
  expect((await site.request('push', { clientId: 'c', mutations: removals() })).status).toBe(413)
  expect(await (await site.request('verify', { versions: [] })).json()).toMatchObject({ head })
  mayWrite = true
  expect((await site.push(...removals())).map(({ reason, current }) => [reason.length, current?.id])).toEqual([
    [1000, 'p0'],
    [1000, 'p1'],
    [1000, 'p2'],
    [1000, undefined],
  ])
})

test('a request of very many values is never parsed at once', async () => {
  const site = await plainServer()
  const many = `[${Array(300_000).fill('{"a":[]}')}]`
  const parse = vi.spyOn(JSON, 'parse')
  onTestFinished(() => parse.mockRestore())
  const send = async (path, text) => {
    const response = await site.request(path, text)
    return response.ok ? (await response.json()).outcomes[0].status : response.status
  }
  expect([
    await send('push', withBody(`{"list":${many},"deep":${'['.repeat(1e6)}${']'.repeat(1e6)}}`)),
    await send('push', withBody(`{"list":${many},"last":1e999}`)),
    await send('push', withBody(`{"list":${many},"text":"${'x'.repeat(15e6)}"}`)),
    await send('push', withBody(`{"list":${many},}`)),
    await send('push', withBody(many)),
    await send('pull', `{"collection":"items","unknown":${many}}`),
    await send('push', withBody(`{"list":${many}}`)),
  ]).toEqual(['rejected', 'rejected', 'rejected', 400, 413, 413, 'applied'])
  expect(Math.max(...parse.mock.calls.map(([text]) => text.length))).toBeLessThan(100_000)
  expect(JSON.stringify(await site.items.get('a'))).toBe(`{"_id":"a","list":${many}}`)
})

test('wherever a body is cut into pieces, it is taken exactly when it is JSON', async () => {
  const site = await plainServer()
  const tails = [
    '[1,2]',
    '[,1]',
    '[1,]',
    '[1,,2]',
    '{"a":1,"b":[{},{"c":"\\\\","d":"\\",]"}]}',
    '{,"a":1}',
    '{"a",1}',
    '[1,2}',
    '{"a":1,2}',
  ]
  for (const tail of tails) {
    const isJson = await (async () => JSON.parse(tail))().then(Boolean, () => false)
    for (let count = 9985; count < 10_000; count++) {
      const { status } = await site.request('push', withBody(`{"list":[${'0,'.repeat(count)}${tail}]}`))
      expect([tail, count, status]).toEqual([tail, count, isJson ? 200 : 400])
    }
  }
})
