import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { meteorSource } from 'haversack/meteor'
import { expect, test } from 'vitest'
import { device, failure, folder, install, sourceAt, until } from '../updates/helpers.js'
import { newDevice, page, releaseServer } from './rollouts.js'

test('a device reports downloads, rollbacks and confirmations, also those made offline, and only if asked to', async () => {
  const { url, publish, totals } = await releaseServer()
  const [first, second] = [await publish(page('1')), await publish(page('2'))]
  const sent = []
  let online = true
  function fetchIfOnline(address, init) {
    if (!online) return init.method === 'POST' ? Promise.resolve(new Response('Sign in')) : Promise.reject(new Error())
    if (init.method === 'POST') sent.push(...JSON.parse(init.body).reports)
    return fetch(address, init)
  }
  const options = { source: sourceAt(url), fetch: fetchIfOnline }
  const silent = await newDevice(page('1'), options)
  await install(silent)
  await silent.close()
  expect(sent).toEqual([])

  const phone = device({ builtIn: folder(page('1')), ...options, report: true, autoActivate: false })
  let app = await phone.start()
  await app.check()
  await until(async () => expect(await totals(second)).toMatchObject({ devices: 1, downloads: 1 }))
  online = false
  await app.activate()
  await app.fail()
  app = await phone.start()
  expect((await totals(second)).rollbacks).toBe(0)
  online = true
  await until(async () => expect((await totals(second)).reasons).toEqual({ failed: 1 }))

  const third = await publish(page('3'))
  await install(app)
  await until(async () => expect(await totals(third)).toMatchObject({ devices: 1, confirmations: 1 }))
  expect([(await totals(first)).left, (await totals(second)).devices]).toEqual([1, 1])
  expect([...new Set(sent.flatMap(Object.keys))].sort()).toEqual(['event', 'id', 'previous', 'reason', 'version'])
  expect(new Set(sent.map(({ id }) => id)).size).toBe(2)
})

test('publishing a release again lifts its block, but publishing another over it does not', async () => {
  const { url, publish } = await releaseServer()
  await publish(page('0'))
  await publish(page('1'))
  const app = await newDevice(page('0'), { source: sourceAt(url) })
  async function block() {
    while ((await app.check()).status === 'ready') {
      await app.activate()
      await app.fail()
    }
  }
  await block()
  await publish(page('2'), '--rollout', '0')
  expect((await app.check()).status).toBe('blocked')
  await publish(page('1'))
  expect((await app.check()).status).toBe('ready')
})

test('`report` is refused where there is no server to report to', async () => {
  const options = { source: meteorSource({ platform: 'ios' }), report: true }
  expect((await failure(newDevice(page('1'), options))).message).toMatch('`report` must be')
})

test("a newer Haversack's record of the reporter is left as it is, and updates go on", async () => {
  const { url, publish, totals } = await releaseServer()
  const version = await publish(page('1'))
  const directory = folder()
  const [record, newer] = [join(directory, 'reporter'), '{"format":2}']
  writeFileSync(record, newer)
  const app = await newDevice(page('0'), { source: sourceAt(url), report: true, directory })
  await install(app)
  expect((await app.status()).lastGood).toBe(version)
  await app.close()
  expect([readFileSync(record, 'utf8'), await totals(version)]).toEqual([newer, undefined])
})
