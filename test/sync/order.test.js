import { expect, test } from 'vitest'
import { BACKENDS, loseNextAnswer, newDevice, newServer } from './support.js'

const pageOf = ({ body, headers }) =>
  new Response(headers.has('content-encoding') ? body.pipeThrough(new DecompressionStream('gzip')) : body).json()

async function shop(backend) {
  const validate = async ({ collection, doc }) =>
    collection !== 'lines' || !!(await site.server.collection('team', 'orders').get(doc.order)) || 'No such order.'
  const site = await newServer(backend, { validate })
  const device = await newDevice(site, { collections: ['lines', 'orders'] })
  const [orders, lines] = ['orders', 'lines'].map((name) => device.store.collection(name))
  for (let n = 0; n < 30; n++) {
    await orders.insert({ _id: `o${n}` })
    await lines.insert({ _id: `l${n}`, order: `o${n}` })
  }
  const expectAllArrived = async () => {
    expect([await device.sync.rejected(), await lines.count(), await lines.pending()]).toEqual([[], 30, []])
    expect(await site.server.collection('team', 'lines').get('l29')).toEqual({ _id: 'l29', order: 'o29' })
  }
  return { site, device, orders, expectAllArrived, pushes: () => site.requests.filter((path) => path === 'push') }
}

test.each(BACKENDS)('on %s, no line overtakes its order, even one that was edited later', async (backend) => {
  const { site, device, orders, expectAllArrived, pushes } = await shop(backend)
  await orders.pending()
  await orders.update('o5', { $set: { paid: true } })
  loseNextAnswer(site)
  await expect(device.now()).rejects.toMatchObject({ code: 'OFFLINE' })
  await device.now()
  await expectAllArrived()
  expect(pushes().length).toBeLessThan(10)
})

test('a server that does not say that it keeps the order gets one collection at a time', async () => {
  const { site, device, expectAllArrived, pushes } = await shop('sqlite')
  site.intercept = async ({ path }, forward) => {
    const response = await forward()
    return path === 'push' ? Response.json({ outcomes: (await response.json()).outcomes }) : response
  }
  await device.now()
  await expectAllArrived()
  expect(pushes()).toHaveLength(60)
})

test.each(BACKENDS)('on %s, a large push goes in parts, and goes on after a cut', async (backend) => {
  const site = await newServer(backend)
  const device = await newDevice(site)
  const document = { _id: 'large', text: '😀"é'.repeat(300_000) }
  await device.items.insert(document)
  const parts = () => site.requests.filter((path) => path === 'parts').length
  site.intercept = ({ path, drop }, forward) => (path === 'parts' && parts() === 3 ? drop() : forward())
  await expect(device.now()).rejects.toThrow()
  await device.now()
  expect(await site.items().get('large')).toEqual(document)
  expect(parts()).toBe(7)
  expect(await (await site.call('team/push', { upload: 'unknown', parts: 1 })).json()).toEqual({ missing: true })
  expect((await site.call('team/parts', { upload: 'u', index: -1, text: '' })).status).toBe(400)
})

test.each(BACKENDS)('on %s, an idle round is one request, and own pushes are not downloaded', async (backend) => {
  const site = await newServer(backend)
  const collections = { visits: 'push', items: 'both', orders: 'both', prices: 'pull' }
  const device = await newDevice(site, { collections })
  const pulled = []
  site.intercept = async ({ path }, forward) => {
    const response = await forward()
    if (path === 'pull') pulled.push(...(await pageOf(response.clone())).changes.map(({ id }) => id))
    return response
  }
  await device.now()
  for (const round of [1, 2]) {
    for (const name of ['visits', 'items', 'orders']) await device.store.collection(name).insert({ _id: `own${round}` })
    await site.items().put({ _id: `theirs${round}` })
    await device.now()
  }
  await site.server.collection('team', 'prices').put({ _id: 'price' })
  await site.server.collection('team', 'orders').put({ _id: 'own2', changed: true })
  await device.now()
  expect(pulled).toEqual(['theirs1', 'theirs2', 'own2', 'price'])
  site.requests.length = 0
  await device.now()
  expect(site.requests).toEqual(['pull'])
})
