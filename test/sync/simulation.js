// Five devices edit at random while requests are dropped, repeated, delayed and reordered, devices crash and the server
// restarts. Every value written is unique, so each can be looked for at the end. They also sell from a shared stock,
// which must add up, and write orders and lines, of which the server refuses a line that comes before its order.
import { cpSync, rmSync } from 'node:fs'
import { HaversackError } from 'haversack'
import { createServer } from 'haversack/server'
import { expect, onTestFinished } from 'vitest'
import { randomSource } from '../../bench/data.js'
import { collect } from '../support/stores.js'
import { newDevice, newStorage, SECRET, tokenFor } from './support.js'

const STEPS = 350
const FIELDS = ['a', 'b', 'deep.c']
const STOCK = 1000
const merge = { stock: { left: 'counter', sales: 'set', bins: { key: 'bin' }, 'bins.sold': 'counter' } }
const valuesIn = (value) => JSON.stringify(value ?? null).match(/v\d+!?/g) ?? []

/** Two of the devices run `released`, if given. They only edit, since that has neither counters nor an order. */
export async function simulate(backend, seed, released) {
  const random = randomSource(seed)
  const storage = await newStorage(backend)
  const validate = async ({ collection, doc }) =>
    collection === 'lines'
      ? !!(await server.collection('team', 'orders').get(doc.order)) || 'No such order.'
      : !JSON.stringify(doc).includes('!') || 'Too loud.'
  const start = () => createServer({ ...storage.options, secret: SECRET, validate, rateLimit: 1e9 })
  let server = await start()
  onTestFinished(() => server.close())
  const headers = { authorization: `Bearer ${await tokenFor()}` }
  const serve = async (path, body) =>
    (await server.fetch(new Request(`http://server/sync/v1/team/${path}`, { method: 'POST', headers, body }))).json()

  // Requests and answers wait here until the simulation moves them, so that one seed gives one history.
  const network = []
  let isReliable = true
  const call = (path) => (request, signal) =>
    isReliable
      ? serve(path, JSON.stringify(request))
      : new Promise((resolve, reject) => {
          const fail = () => reject(new HaversackError('OFFLINE', 'Lost.'))
          signal.onabort = fail
          network.push({ path, body: JSON.stringify(request), resolve, fail })
        })
  const transport = { push: call('push'), pull: call('pull'), verify: call('verify') }
  const faults = new Set()
  async function moveOne() {
    const [packet] = network.splice(random(network.length), 1)
    const fate = ['dropped', 'repeated', 'late'][random(12)] ?? 'delivered'
    faults.add(`${packet.answer ? 'answer' : 'request'} ${fate}`)
    if (fate === 'dropped' || fate === 'late') packet.fail()
    if (fate === 'late' || fate === 'repeated') network.push(packet)
    if (fate === 'dropped' || fate === 'late') return
    if (packet.answer) packet.resolve(packet.answer)
    else network.push({ ...packet, answer: await serve(packet.path, packet.body) })
  }

  const devices = []
  const options = { transport, collections: ['items', 'stock', 'lines', 'orders'] }
  for (let count = 0; count < 5; count++) {
    const library = count < 2 ? released : undefined
    const device = await newDevice(undefined, { ...options, ...(library ? { library } : { merge }) })
    devices.push(Object.assign(device, { sells: !library }))
  }
  await server.collection('team', 'stock').put({ _id: 'widget', left: STOCK, sales: [], bins: [] })
  const sales = []
  async function sell({ store }) {
    const bin = random(3)
    await store.collection('stock').update('widget', (stock) => {
      if (!stock.bins.some((item) => item.bin === bin)) stock.bins.push({ bin, sold: 0 })
      stock.bins.find((item) => item.bin === bin).sold++
      return { ...stock, left: stock.left - 1, sales: [...stock.sales, sales.push(bin)] }
    })
    const { _id } = await store.collection('orders').insert({ _id: `order${sales.length}` })
    await store.collection('lines').insert({ _id, order: _id })
  }
  const [written, replaced, unexpected] = [new Set(), new Set(), []]
  async function edit({ items }) {
    const _id = `doc${random(6)}`
    const before = await items.get(_id)
    if (random(8) === 0) {
      for (const value of valuesIn(before)) replaced.add(value)
      return items.remove(_id)
    }
    const [field, value] = [FIELDS[random(3)], `v${written.size}${random(5) === 0 ? '!' : ''}`]
    written.add(value)
    replaced.add(field.split('.').reduce((inner, key) => inner?.[key], before))
    if (!before) await items.insert({ _id })
    await items.update(_id, { $set: { [field]: value } })
  }
  /** The device starts again from its files as they are at this moment. */
  async function crash(device) {
    const { directory } = device.place.location
    cpSync(directory, `${directory}.crashed`, { recursive: true })
    await device.store.close()
    rmSync(directory, { recursive: true })
    cpSync(`${directory}.crashed`, directory, { recursive: true })
    rmSync(`${directory}.crashed`, { recursive: true })
    device.isSyncing = false
    await device.open()
  }

  for (const device of devices) await device.now()
  isReliable = false
  for (let step = 0; step < STEPS; step++) {
    const [device, roll] = [devices[random(5)], random(100)]
    if (roll < 35) await edit(device)
    else if (roll < 38) await crash(device)
    else if (roll < 39) server = await server.close().then(start)
    else if (roll < 60 && !device.isSyncing) {
      device.isSyncing = true
      device
        .now()
        .catch((error) => ['OFFLINE', 'SYNC_STOPPED'].includes(error.code) || unexpected.push(error))
        .finally(() => (device.isSyncing = false))
    }
    if (roll >= 85 && device.sells) await sell(device)
    for (let moves = random(4); moves > 0 && network.length > 0; moves--) await moveOne()
    await new Promise(setImmediate)
  }

  isReliable = true
  const stragglers = network.splice(0)
  for (const packet of stragglers) packet.fail()
  for (const device of devices) await device.now()
  for (const { path, body } of stragglers) await serve(path, body)
  for (const device of [...devices, ...devices]) await device.now()

  const final = (await collect(server.collection('team', 'items').iterate())).sort((a, b) => a._id.localeCompare(b._id))
  const stock = await server.collection('team', 'stock').get('widget')
  expect([stock.left, stock.sales.toSorted((a, b) => a - b)]).toEqual([
    STOCK - sales.length,
    sales.map((_, n) => n + 1),
  ])
  expect(stock.bins.toSorted((a, b) => a.bin - b.bin)).toEqual(
    [0, 1, 2].map((bin) => ({ bin, sold: sales.filter((sale) => sale === bin).length })),
  )
  const [conflicts, rejected] = [[], []]
  for (const device of devices) {
    expect(await device.store.collection('stock').find()).toEqual([stock])
    expect([await device.all(), await device.items.pending()]).toEqual([final, []])
    for (const name of ['orders', 'lines']) expect(await device.store.collection(name).count()).toBe(sales.length)
    conflicts.push(...(await device.sync.conflicts()))
    rejected.push(...(await device.sync.rejected()))
  }
  expect(conflicts.filter(({ collection }) => collection === 'stock')).toEqual([])
  // A conflict's other copies are no excuse: an edit must be the side that lost.
  const losers = conflicts.map(({ local, fields }) =>
    fields.map((field) => field.split('.').reduce((inner, key) => inner?.[key], local)),
  )
  const accounted = new Set([...replaced, ...valuesIn([final, losers, rejected])])
  expect([[...written].filter((value) => !accounted.has(value)), unexpected]).toEqual([[], []])
  expect([conflicts.length > 0, rejected.length > 0, faults.size]).toEqual([true, true, 8])
}
