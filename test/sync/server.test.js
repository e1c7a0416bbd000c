import { join } from 'node:path'
import Database from 'better-sqlite3-multiple-ciphers'
import { createServer } from 'haversack/server'
import { Hono } from 'hono'
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose'
import { describe, expect, onTestFinished, test } from 'vitest'
import { serveFolder } from '../support/static-server.js'
import { collect, expectError, ids } from '../support/stores.js'
import { mutation } from './clocked-server.js'
import { BACKENDS, inPostgres, newDevice, newServer, newStorage, SECRET, tokenFor } from './support.js'

const pushOf = (...mutations) => ({ clientId: 'client', mutations })
const ROUTES = [
  ['push', pushOf(mutation('intruder'))],
  ['pull', { collection: 'items' }],
  ['verify', { versions: [] }],
  ['events'],
]

describe.each(BACKENDS)('on %s', (backend) => {
  test('a wrong, expired or other-space token reads and writes nothing, on the event stream too', async () => {
    const site = await newServer(backend)
    await site.items().put({ _id: 'private', text: 'confidential' })
    for (const [token, status] of [
      ['', 401],
      ['nonsense', 401],
      [await tokenFor({ secret: `another ${SECRET}` }), 401],
      [await tokenFor({ expires: '-1s' }), 401],
      [
        new UnsecuredJWT({ sub: 'ada', spaces: ['team'], write: true })
          .setAudience('haversack')
          .setExpirationTime('1h')
          .encode(),
        401,
      ],
      [await tokenFor({ spaces: ['other', 'Team', 'team/'] }), 403],
      [await tokenFor({ spaces: 'team-2' }), 403],
      [await tokenFor({ spaces: undefined, publish: ['team'] }), 403],
    ]) {
      for (const [route, body] of ROUTES) {
        const response = await site.call(`team/${route}`, body, token)
        expect([route, response.status, (await response.text()).includes('private')]).toEqual([route, status, false])
      }
    }
    expect((await site.call('team/push', ROUTES[0][1], await tokenFor({ write: 'false' }))).status).toBe(403)
    expect(ids(await collect(site.items().iterate()))).toEqual(['private'])
  })

  test('each item of a push has its own outcome, which a retry replays', async () => {
    const site = await newServer(backend)
    const send = async (...mutations) => (await (await site.call('team/push', pushOf(...mutations))).json()).outcomes
    const deep = JSON.parse(`${'{"a":'.repeat(101)}1${'}'.repeat(101)}`)
    const batch = [mutation('a', { body: { n: 1, _id: 'ignored' } }), mutation('a'), mutation('b', { body: deep })]
    const [first, second] = await Promise.all([send(...batch), send(...batch)])
    const { version } = first[0]
    expect(first).toEqual([
      { status: 'applied', version },
      { status: 'conflict', current: { id: 'a', version, body: { n: 1 } } },
      {
        status: 'rejected',
        reason: expect.stringContaining('100 levels'),
        current: { id: 'b', version: null, body: null },
      },
    ])
    expect(second).toEqual(first)
    const [removal] = await send(mutation('a', { baseVersion: version, body: null }))
    expect(removal.version > version).toBe(true)
    expect((await send(...batch)).map((outcome) => outcome.status)).toEqual(['applied', 'conflict', 'rejected'])
    expect(await site.items().get('a')).toBeUndefined()
  })

  test('a newer schema is refused untouched', async () => {
    const { options } = await newStorage(backend)
    await (await createServer(options)).close()
    const run = async (sql) => {
      if (options.database) return (await inPostgres(sql, options.database)).rows
      const database = new Database(join(options.data, 'server.db'))
      const rows = database.prepare(sql).all()
      database.close()
      return rows
    }
    await run('UPDATE hv_server SET format=99 RETURNING format')
    await expectError(createServer(options), 'NEWER_FORMAT')
    expect(await run('SELECT format FROM hv_server')).toEqual([{ format: 99 }])
  })
})

test('an event stream ends when its token does', async () => {
  const site = await newServer()
  const response = await site.call('team/events', undefined, await tokenFor({ expires: '3s' }))
  expect(await response.text()).toBe('data: {}\n\n')
})

test('a sync token cannot publish', async () => {
  const site = await newServer()
  const statusOf = async (claims) =>
    (
      await fetch(`${site.url}/apps/shop/permission`, {
        headers: { authorization: `Bearer ${await tokenFor(claims)}` },
      })
    ).status
  expect([
    await statusOf({}),
    await statusOf({ publish: ['shop'] }),
    await statusOf({ publish: ['shop'], spaces: undefined }),
  ]).toEqual([403, 403, 204])
})

test("tokens of the user's identity provider are checked against its keys, issuer and audience", async () => {
  const [ours, theirs] = [await generateKeyPair('ES256'), await generateKeyPair('ES256')]
  const provider = await serveFolder('.', { '/keys': JSON.stringify({ keys: [await exportJWK(ours.publicKey)] }) })
  onTestFinished(provider.close)
  const jwks = { url: `${provider.url}/keys`, issuer: 'provider', audience: 'sales' }
  const sign = (claims, key = ours.privateKey) =>
    new SignJWT({ sub: 'ada', iss: 'provider', aud: 'sales', spaces: ['team'], ...claims })
      .setProtectedHeader({ alg: 'ES256' })
      .setExpirationTime('1h')
      .sign(key)
  const site = await newServer('sqlite', { jwks })
  const statusOf = async (token, route = 1) =>
    (await site.call(`team/${ROUTES[route][0]}`, ROUTES[route][1], await token)).status
  expect([
    await statusOf(sign({})),
    await statusOf(sign({}), 0),
    await statusOf(sign({ write: true }), 0),
    await statusOf(tokenFor()),
  ]).toEqual([200, 403, 200, 200])
  for (const token of [sign({ iss: 'other' }), sign({ aud: 'other' }), sign({}, theirs.privateKey)])
    expect(await statusOf(token)).toBe(401)
  const publishing = { authorization: `Bearer ${await sign({ spaces: undefined, publish: ['shop'] })}` }
  expect((await fetch(`${site.url}/apps/shop/permission`, { headers: publishing })).status).toBe(403)

  await site.restart(undefined, { jwks: { ...jwks, grant: (claims) => ({ spaces: claims.groups, write: true }) } })
  expect([await statusOf(sign({ groups: ['team'] }), 0), await statusOf(sign({ groups: [] }))]).toEqual([200, 403])
  // Not 401, on which a client would throw a good token away.
  await site.restart(undefined, { jwks: { ...jwks, url: `${provider.url}/missing` } })
  expect(await statusOf(sign({}))).toBe(500)
})

test('authorize narrows reading, writing and events by collection', async () => {
  const authorize = async ({ claims, collection, action }) => claims.may.includes(`${action} ${collection}`)
  const site = await newServer('sqlite', { authorize })
  const claims = { may: ['read items', 'write inbox'] }
  const events = (await site.call('team/events', undefined, await tokenFor(claims))).body
    .pipeThrough(new TextDecoderStream())
    .getReader()
  await events.read()
  await site.server.collection('team', 'inbox').put({ _id: 'taken', text: 'confidential' })
  await site.items().put({ _id: 'a' })
  expect((await events.read()).value).toBe('data: {"collections":["items"]}\n\n')
  await events.cancel()

  const device = await newDevice(site, { claims, collections: ['inbox', 'items'] })
  await device.items.insert({ _id: 'b' })
  await device.store.collection('inbox').insertMany([{ _id: 'taken' }, { _id: 'mine' }])
  await expectError(device.now(), 'FORBIDDEN', 'may not read')
  expect([ids(await device.all()), await device.store.collection('inbox').find()]).toEqual([
    ['a'],
    [{ _id: 'mine' }, { _id: 'taken' }],
  ])
  expect((await device.sync.rejected()).map(({ id }) => id)).toEqual(['b', 'taken'])
  expect(await site.server.collection('team', 'inbox').get('mine')).toEqual({ _id: 'mine' })
})

test('a hook that throws fails the push, which is retried, and the log names no document or token', async () => {
  const log = []
  let isDown = true
  const validate = () => (isDown ? Promise.reject(new Error('The price list is down.')) : true)
  const site = await newServer('sqlite', { validate, onRequest: (entry) => log.push(entry) })
  const device = await newDevice(site)
  await device.items.insert({ _id: 'a', text: 'confidential' })
  await site.items().put({ _id: 'news' })
  await expectError(device.now(), 'SYNC_FAILED', '500')
  expect(await device.items.get('news')).toEqual({ _id: 'news' })
  isDown = false
  await device.now()
  expect([site.errors.length, await device.sync.rejected(), (await site.items().get('a')).text]).toEqual([
    1,
    [],
    'confidential',
  ])
  expect(log[1]).toEqual({
    method: 'POST',
    path: '/sync/v1/team/push',
    status: 500,
    milliseconds: expect.any(Number),
    user: 'ada',
  })
})

test('malformed and oversized requests are refused with the cause, and write nothing', async () => {
  const site = await newServer()
  for (const [route, body, status, message] of [
    ['push', '{"clientId":', 400, 'JSON object'],
    ['push', '[]', 400, 'JSON object'],
    ['push', { mutations: [] }, 400, '"clientId"'],
    ['push', pushOf(mutation('good'), mutation('')), 400, 'mutation 1, "id"'],
    ['push', pushOf(mutation('a', { body: [] })), 400, '"body"'],
    ['push', pushOf(mutation('a', { baseVersion: undefined })), 400, '"baseVersion"'],
    ['push', pushOf(...Array(1001).fill(mutation('a'))), 413, '1000 mutations'],
    ['push', pushOf(mutation('a', { body: { text: 'x'.repeat(21 * 1024 * 1024) } })), 413, 'bytes'],
    ['pull', { collection: 'items', limit: 0 }, 400, '"limit"'],
    ['verify', { versions: [1] }, 400, '"versions"'],
  ]) {
    const response = await site.server.fetch(
      new Request(`http://server/sync/v1/team/${route}`, {
        method: 'POST',
        headers: { authorization: `Bearer ${await tokenFor()}` },
        body: typeof body === 'string' ? body : JSON.stringify(body),
      }),
    )
    expect([response.status, await response.text()]).toEqual([status, expect.stringContaining(message)])
  }
  expect([await collect(site.items().iterate()), site.errors]).toEqual([[], []])
})

test('the rate limit is for each user, and says when to return', async () => {
  const site = await newServer('sqlite', { rateLimit: 2 })
  const pull = async (sub) => site.call('team/pull', { collection: 'items' }, await tokenFor({ sub }))
  const responses = [await pull('ada'), await pull('ada'), await pull('ada'), await pull('bo')]
  expect(responses.map((response) => response.status)).toEqual([200, 200, 429, 200])
  expect(Number(responses[2].headers.get('retry-after'))).toBeGreaterThan(0)
})

test('only listed origins get CORS headers, refusals included, and pages are compressed', async () => {
  const site = await newServer('sqlite', { origins: ['https://app.example', 'capacitor://localhost'] })
  const allowed = async (origin, method) =>
    (await fetch(`${site.url}/sync/v1/team/pull`, { method, headers: { origin } })).headers.get(
      'access-control-allow-origin',
    )
  expect([await allowed('capacitor://localhost', 'OPTIONS'), await allowed('https://app.example', 'POST')]).toEqual([
    'capacitor://localhost',
    'https://app.example',
  ])
  expect([
    await allowed('https://evil.example', 'OPTIONS'),
    await allowed('https://app.example.evil.example', 'POST'),
  ]).toEqual([null, null])
  const timing = async (origin) => {
    const headers = { origin, authorization: `Bearer ${await tokenFor()}` }
    const body = JSON.stringify({ collection: 'items' })
    const response = await fetch(`${site.url}/sync/v1/team/pull`, { method: 'POST', headers, body })
    return [response.status, response.headers.get('timing-allow-origin')]
  }
  expect(await timing('https://app.example')).toEqual([200, 'https://app.example'])
  expect(await timing('https://evil.example')).toEqual([200, null])

  await site.items().put({ text: 'x'.repeat(5000) })
  const page = await site.call('team/pull', { collection: 'items' })
  expect([page.headers.get('content-encoding'), (await page.json()).changes.length]).toEqual(['gzip', 1])
})

test('a page is whole at any length', async () => {
  const site = await newServer()
  const documents = Array.from({ length: 401 }, (_, n) => ({ _id: `n${n}`, text: `é𝄞\ud800"${n}` }))
  await site.items().putMany(documents)
  for (const limit of [1, 200, 201, 400, 1000]) {
    const { changes, more } = await (await site.call('team/pull', { collection: 'items', limit })).json()
    expect(changes.map(({ id, body }) => ({ _id: id, ...body }))).toEqual(documents.slice(0, limit))
    expect(more).toBe(limit < 401)
  }
  expect(await (await site.call('team/pull', { collection: 'other' })).json()).toMatchObject({
    changes: [],
    more: false,
  })
})

test('it can be mounted under a prefix, and closing waits for the requests under way', async () => {
  let [entered, proceed] = []
  const inHook = new Promise((resolve) => (entered = resolve))
  const validate = () => new Promise((resolve) => entered((proceed = resolve) && undefined))
  const site = await newServer('sqlite', { validate })
  const app = new Hono().mount('/api', site.server.fetch)
  const headers = { authorization: `Bearer ${await tokenFor()}` }
  expect((await app.request('/api/health')).status).toBe(200)
  const pushing = app.request('/api/sync/v1/team/push', { method: 'POST', headers, body: JSON.stringify(ROUTES[0][1]) })
  await inHook
  const closing = site.server.close()
  expect((await app.request('/api/health')).status).toBe(503)
  proceed()
  expect((await (await pushing).json()).outcomes).toMatchObject([{ status: 'applied' }])
  await closing
})

test('bad options are refused', async () => {
  const { options } = await newStorage('sqlite')
  for (const wrong of [
    { database: 'mysql://x' },
    { origins: ['https://app.example/path'] },
    { origins: '*' },
    { rateLimit: 0 },
    { validate: 1 },
    { jwks: { url: 'https://id.example' } },
  ]) {
    await expectError(createServer({ ...options, ...wrong }), 'INVALID_ARGUMENT')
  }
})
