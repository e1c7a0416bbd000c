import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { JSONStore, WLResourceRequest } from 'haversack/jsonstore'
import { expect, onTestFinished, test, vi } from 'vitest'
import { codeOf, dirtyOf, errorOf, newCollection, PEOPLE } from './helpers.js'

const ADAPTER = {
  name: 'People',
  add: 'addPerson',
  replace: 'replacePerson',
  remove: 'removePerson',
  load: { procedure: 'getPeople', params: ['a&b', 2], key: 'list' },
}

/** `answer` gives a status and a body, or ends the exchange itself through `response`. */
async function serve(answer) {
  const requests = []
  const server = createServer(async (incoming, response) => {
    const url = new URL(incoming.url, 'http://localhost')
    const request = { method: incoming.method, path: url.pathname, query: url.searchParams, headers: incoming.headers }
    request.body = await text(incoming)
    requests.push(request)
    const [status, body] = (await answer(request, response)) ?? []
    if (status)
      response.writeHead(status, { 'x-served': 'yes' }).end(typeof body === 'string' ? body : JSON.stringify(body))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => {
    server.closeAllConnections()
    server.close()
  })
  const url = `http://127.0.0.1:${server.address().port}`
  JSONStore.configure({ serverUrl: `${url}/api/` })
  return { url, requests }
}

const pushedBy = ({ body }) => JSON.parse(JSON.parse(new URLSearchParams(body).get('params'))[0])

test('an app pulls with change and pushes with getAllDirty and markClean, through failures', async () => {
  const people = await newCollection()
  const remote = new Map(['a', 'b', 'c'].map((name) => [name, { name, age: 1 }]))
  let meanwhile = () => [503, 'busy']
  await serve(async ({ method, body }, response) => {
    if (method === 'GET') return [200, [...remote.values()]]
    const refusal = await meanwhile(response)
    if (Array.isArray(refusal) || response.destroyed) return refusal
    for (const { _operation, json } of JSON.parse(body)) {
      if (_operation === 'remove') remote.delete(json.name)
      else remote.set(json.name, json)
    }
    return [200, {}]
  })
  const pull = () =>
    new WLResourceRequest('/people', WLResourceRequest.GET)
      .send()
      .then(({ responseJSON }) => people.change(responseJSON, { replaceCriteria: ['name'], addNew: true }))
  const push = () =>
    people
      .getAllDirty()
      .then((dirty) =>
        new WLResourceRequest('/people', WLResourceRequest.POST).send(dirty).then(() => people.markClean(dirty)),
      )

  expect([await pull(), await dirtyOf(people)]).toEqual([3, []])
  await Promise.all([
    people.replace({ _id: 1, json: { name: 'a', age: 2 } }),
    people.remove(2),
    people.add({ name: 'd' }),
  ])
  expect(await errorOf(push())).toMatchObject({
    status: 503,
    responseText: 'busy',
    responseJSON: undefined,
    errorCode: '503',
  })
  meanwhile = (response) => void response.destroy()
  expect(await errorOf(push())).toMatchObject({ status: 0, errorCode: 'UNRESPONSIVE_HOST' })
  expect(await people.countAllDirty()).toBe(3)

  meanwhile = () => people.replace({ _id: 4, json: { name: 'd', age: 4 } })
  expect([await push(), await dirtyOf(people)]).toEqual([2, ['4 replace']])
  meanwhile = () => {}
  expect([await push(), await pull()]).toEqual([1, 3])
  expect((await people.findAll()).map(({ json }) => json)).toEqual([...remote.values()])
  expect([...remote.values()].map(({ age }) => age)).toEqual([2, 1, 4])
})

test('WLResourceRequest sends parameters, headers and bodies as text, and times out', async () => {
  const { url, requests } = await serve(({ path }) => (path === '/api/slow' ? undefined : [200, { ok: true }]))
  const request = new WLResourceRequest('echo?first=1#end', WLResourceRequest.POST)
  request.setQueryParameter('params', ['a&b=c'])
  request.setHeader('X-Token', 'old')
  request.setHeader('x-token', 'one')
  request.addHeader('X-Token', 'two')
  const response = await request.send('plain')
  expect([response.status, response.responseJSON, response.getHeader('X-Served')]).toEqual([200, { ok: true }, 'yes'])
  await new WLResourceRequest(`${url}/form`, WLResourceRequest.PUT).sendFormParameters({ a: 'b c&d' })
  expect([...requests[0].query]).toEqual([
    ['first', '1'],
    ['params', '["a&b=c"]'],
  ])
  expect(requests).toMatchObject([
    { method: 'POST', path: '/api/echo', body: 'plain', headers: { 'x-token': 'one, two' } },
    {
      method: 'PUT',
      path: '/form',
      body: 'a=b%20c%26d',
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
    },
  ])

  expect(await errorOf(new WLResourceRequest('/slow', 'GET', { timeout: 20 }).send())).toMatchObject({
    errorCode: 'REQUEST_TIMEOUT',
  })
  request.setHeader('X-Token', 'secret\r\nX-Other: 1')
  expect(JSON.stringify(await errorOf(request.send()))).not.toContain('secret')
  JSONStore.configure({ serverUrl: undefined })
  expect((await errorOf(new WLResourceRequest('/echo').send())).errorMsg).toMatch(/serverUrl/)
})

test('WLResourceRequest sends no {} in place of a body that JSON does not see', async () => {
  const { requests } = await serve(() => [200, {}])
  const send = (body) => new WLResourceRequest('/people', WLResourceRequest.POST).send(body)
  for (const body of [new Blob(['a']), new URLSearchParams('a=1'), Promise.resolve([])]) {
    expect(await errorOf(send(body))).toMatchObject({ status: 0, errorMsg: expect.stringContaining('body') })
  }
  for (const body of [[], {}]) await send(body)
  expect(requests.map(({ body }) => body)).toEqual(['[]', '{}'])
})

test('push calls the procedure of each operation, and cleans what was accepted', async () => {
  const accept = (response, dirty) => response.invocationResult.accepted !== dirty.json.name || false
  const people = await newCollection(PEOPLE, [{}, {}], { adapter: { ...ADAPTER, accept, timeout: 60_000 } })
  const { requests } = await serve(async (request) => {
    const { json } = pushedBy(request)
    if (json.name === 'edited') await people.replace({ _id: 7, json: {} })
    return [json.name === 'broken' ? 500 : 200, { isSuccessful: json.name !== 'failed', accepted: 'refused' }]
  })
  await people.replace({ _id: 1, json: {} })
  await people.remove(2)
  await people.add(['fine', 'broken', 'failed', 'refused', 'edited'].map((name) => ({ name })))
  const dirty = await people.getAllDirty()
  const options = { onSuccess: vi.fn(), onFailure: vi.fn() }

  expect(await people.push(options)).toMatchObject([
    { src: 'push', err: 12, col: 'people', doc: dirty[3], res: { status: 500 } },
    { err: 12, doc: dirty[4] },
    { err: -10, doc: dirty[5] },
  ])
  expect(requests.map(pushedBy).sort((a, b) => a._id - b._id)).toEqual(dirty)
  for (const request of requests)
    expect(request.path).toBe(`/api/adapters/People/${pushedBy(request)._operation}Person`)
  expect([options.onSuccess.mock.calls, options.onFailure.mock.calls.length]).toEqual([[[0], [0], [0], [0]], 3])
  expect(await dirtyOf(people)).toEqual(['4 add', '5 add', '6 add', '7 replace'])
})

test('push takes a selection, sends nothing twice, and rejects only for its arguments', async () => {
  const people = await newCollection(PEOPLE, [{}], { adapter: { name: 'People', add: 'add' } })
  const { requests } = await serve(() => [200, {}])
  await people.add(new Array(40).fill({}))
  const [second, third] = await people.findById([2, 3])
  await Promise.all([people.push(second), people.pushSelected([third]), people.push([4, 5]), people.push(1)])
  expect(requests.map((request) => pushedBy(request)._id).sort()).toEqual([2, 3, 4, 5])
  const onSuccess = vi.fn()
  expect(await Promise.all([people.push(), people.push({ onSuccess })])).toEqual([[], []])
  expect([requests.length, onSuccess.mock.calls]).toEqual([40, [[0]]])

  await people.remove(1)
  expect(await people.push()).toMatchObject([{ err: 20, doc: { _id: 1 } }])
  const { orders } = await JSONStore.init({ orders: {} })
  const refused = [orders.push(), orders.load(), people.pushSelected(1), people.pushSelected([{}]), people.load()]
  expect(await Promise.all(refused.map(codeOf))).toEqual([9, 9, 10, 7, 18])
})

test('an empty or malformed selection does not push everything', async () => {
  const people = await newCollection(PEOPLE, [], { adapter: ADAPTER })
  const { requests } = await serve(() => [200, {}])
  await people.add([{}, {}, {}])
  expect(await people.push([])).toEqual([])
  for (const bad of ['1', [1, 'x'], [{ name: 'a' }], people.findById(1)])
    expect(await codeOf(people.push(bad))).toBe(10)
  expect(requests).toEqual([])
  expect([await people.push([1, { _id: 2, json: {} }]), await dirtyOf(people)]).toEqual([[], ['3 add']])
})

test('a web page in place of the answer, as from a captive portal, leaves the document dirty', async () => {
  const people = await newCollection(PEOPLE, [], { adapter: ADAPTER })
  let body
  await serve(() => [200, body])
  await people.add({})
  for (body of ['<!DOCTYPE html><title>Sign in</title>', '\n<HTML lang="en">', '<?xml version="1.0"?>\n<html>']) {
    expect(await people.push()).toMatchObject([{ err: 12, res: { status: 200 } }])
    expect([await codeOf(people.load()), await dirtyOf(people)]).toEqual([17, ['1 add']])
  }
  for (body of ['', 'OK', '<ok/>', { echo: '<html>' }]) {
    await people.add({})
    expect([await people.push(), await dirtyOf(people)]).toEqual([[], []])
  }
})

test('a push sends no more once its store has closed, as it could mark nothing clean', async () => {
  const people = await newCollection(PEOPLE, [], { adapter: ADAPTER })
  const { requests } = await serve(async () => {
    await JSONStore.closeAll()
    return [200, {}]
  })
  await people.add(new Array(40).fill({}))
  const codes = (await people.push()).map(({ err }) => err)
  expect([requests.length, codes]).toEqual([16, [...new Array(16).fill(15), ...new Array(24).fill(-50)]])
})

test('load stores clean documents, and initCollection loads only into an empty collection', async () => {
  const people = await newCollection(PEOPLE, [], { adapter: ADAPTER })
  let answer = [500, {}]
  const { requests } = await serve(() => answer)
  expect(await errorOf(people.load())).toMatchObject({ src: 'load', err: 17, res: { status: 500 } })
  for (answer of [
    [200, 'text'],
    [200, { list: [1] }],
  ]) {
    expect(await codeOf(people.load())).toBe(19)
  }
  answer = [200, { list: [{ name: 'a' }, { name: 'b' }] }]
  const init = () =>
    new Promise((onSuccess, onFailure) => {
      JSONStore.initCollection('people', PEOPLE, { adapter: ADAPTER, load: true, onSuccess, onFailure })
    })
  expect([await init(), await people.count(), await init(), await people.count()]).toEqual([1, 2, 1, 2])
  expect([await people.load(), await people.count(), await dirtyOf(people)]).toEqual([2, 4, []])
  expect([requests[0].path, requests[0].query.get('params')]).toEqual(['/api/adapters/People/getPeople', '["a&b",2]'])
})

test("an answer that comes after a change of user stays out of the new user's store", async () => {
  const people = await newCollection(PEOPLE, [], { adapter: ADAPTER })
  const switchTo = (username) => JSONStore.closeAll().then(() => JSONStore.init({ people: {} }, { username }))
  await serve(async ({ method }) => {
    await switchTo(method)
    return [200, { list: [{}] }]
  })
  await people.add({})
  expect(await people.push()).toMatchObject([{ err: 15, doc: { _id: 1 } }])
  expect([await codeOf(people.load()), await JSONStore.get('people').count()]).toEqual([-50, 0])
})

test("adapters go through the app's own WLResourceRequest where it has one", async () => {
  const people = await newCollection(PEOPLE, [], { adapter: ADAPTER })
  const { requests } = await serve(() => [200, { list: [] }])
  class SignedRequest extends WLResourceRequest {
    send(body) {
      this.setHeader('Authorization', 'signed')
      return super.send(body)
    }
  }
  vi.stubGlobal('WLResourceRequest', SignedRequest)
  onTestFinished(vi.unstubAllGlobals)
  expect([await people.load(), requests[0].headers.authorization]).toEqual([0, 'signed'])
})
