import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'
import { appFiles, failure, fileHost, folder, install, keys } from '../updates/helpers.js'
import { FIRST_CLI, firstServer, firstUpdates } from './first-release.js'
import { publisher } from './helpers.js'
import { newDevice, offerTo, page, releaseServer } from './rollouts.js'

function oldDevice(url, builtIn, bucket) {
  const source = firstUpdates.releaseSource({ url, appId: 'shop', publicKey: keys.publicKey })
  return newDevice(builtIn, { create: firstUpdates.createUpdater, source, bucket })
}
const oldOffer = async (...args) => (await (await oldDevice(...args)).check()).label ?? 'stays'

function oldPublish(place, env, name, ...flags) {
  const args = ['publish', folder(page(name)), '--app', 'shop', '--key', keys.file, '--label', name, ...place, ...flags]
  return promisify(execFile)(process.execPath, [FIRST_CLI, ...args], { env: { ...process.env, ...env } })
}

test('a device of the first release installs what is published today, by patch, and follows a rollback', async () => {
  const { url, publish, rollback, ok, env } = await releaseServer()
  const first = await publish(appFiles(1), '--label', '1')
  const device = await oldDevice(url, appFiles(1), 5)
  const second = await publish(appFiles(2), '--label', '2', '--rollout', '10', '--halt-above', '5')
  await install(device)
  expect([(await device.status()).lastGood, await oldOffer(url, page('0'), 50)]).toEqual([second, '1'])

  const third = await publish(appFiles(3), '--label', '3', '--halt-above', '5')
  await ok(['prune', '--app', 'shop', '--keep', '1', '--server', url], { env })
  await device.check()
  expect((await device.status()).downloadSize).toBeLessThan(8000)
  await install(device)
  expect((await device.status()).lastGood).toBe(third)
  await rollback()
  await install(device)
  expect((await device.status()).lastGood).toBe(first)
})

test('a second staged rollout does not send it back, even if the first was published by the first release', async () => {
  const { publish, out } = publisher()
  const { url } = await fileHost(out)
  await oldPublish(['--out', out], {}, '0.9')
  await oldPublish(['--out', out], {}, '1.0')
  await oldPublish(['--out', out], {}, '1.1', '--rollout', '90')
  await oldPublish(['--out', out], {}, '1.2', '--rollout', '90')
  await publish(page('1.3'), '--label', '1.3', '--rollout', '10')
  expect([await oldOffer(url, page('1.1'), 50), await oldOffer(url, page('1.1'), 5)]).toEqual(['stays', '1.3'])
  expect([await offerTo(url, page('1.1')), await offerTo(url, page('0.9'))]).toEqual(['stays', '1.0'])
})

test('it gets no halted release, and the first publisher can replace one', async () => {
  const { url, env, publish, ask } = await releaseServer()
  await publish(page('1'))
  const version = await publish(page('2'))
  await ask('PUT', `halts/production/${version}`)
  for (const builtIn of [page('0'), page('1')]) {
    expect((await failure((await oldDevice(url, builtIn)).check())).code).toBe('DOWNLOAD_FAILED')
  }
  await oldPublish(['--server', url], env, '3')
  expect([await oldOffer(url, page('1')), await offerTo(url, page('2'))]).toEqual(['3', '3'])
})

test("the first server's database takes reports, and that server still opens it", async () => {
  const data = folder()
  const first = await firstServer.createServer({ data })
  await first.collection('team', 'items').put({ _id: 'a' })
  await first.close()
  const server = await releaseServer({ data })
  const version = await server.publish(page('1'))
  await server.devices(1, version)
  expect((await server.totals(version)).confirmations).toBe(1)
  await server.close()
  const again = await firstServer.createServer({ data })
  expect(await again.collection('team', 'items').get('a').finally(again.close)).toEqual({ _id: 'a' })
})
