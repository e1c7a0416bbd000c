import { expect, test } from 'vitest'
import { fileHost } from '../updates/helpers.js'
import { publisher } from './helpers.js'
import { offerTo, page, releaseServer } from './rollouts.js'

test('a staged rollout never moves a device to something older than it runs', async () => {
  const { publish, rollback, out } = publisher()
  const { url } = await fileHost(out)
  const release = (name, ...flags) => publish(page(name), '--label', name, '--deltas', '0', ...flags)
  async function offers(bucket) {
    const found = []
    for (const running of ['0.9', '1.0', '1.1', '1.2']) found.push(await offerTo(url, page(running), { bucket }))
    return found
  }
  await release('0.9')
  await release('1.0')
  await release('1.1', '--rollout', '90')
  await release('1.2', '--rollout', '50')
  await release('1.3', '--rollout', '10')
  expect(await offers(70)).toEqual(['1.0', 'stays', 'stays', 'stays'])
  expect(await offers(5)).toEqual(['1.3', '1.3', '1.3', '1.3'])
  expect(await offerTo(url, page('never published'), { bucket: 70, minSequence: 3 })).toBe('stays')
  expect(await offerTo(url, page('never published'), { bucket: 70, minSequence: 2 })).toBe('stays')
  expect(await offerTo(url, page('never published'), { bucket: 70 })).toBe('stays')
  expect(await offerTo(url, page('never published'), { bucket: 70, minSequence: 1 })).toBe('1.0')
  await rollback('--deltas', '0')
  expect(await offers(70)).toEqual(['1.0', 'stays', '1.0', '1.0'])
})

test('a release that went to all can be narrowed, but not in favour of one that was rolled back', async () => {
  const { publish, rollback, out } = publisher()
  const { url } = await fileHost(out)
  const release = (name, ...flags) => publish(page(name), '--label', name, '--deltas', '0', ...flags)
  const offer = (running) => offerTo(url, page(running), { bucket: 70 })
  for (const name of ['0', '1', '2']) await release(name)
  await release('2', '--rollout', '10')
  expect([await offer('0'), await offer('1'), await offer('2')]).toEqual(['1', 'stays', 'stays'])
  await rollback('--deltas', '0')
  await release('1', '--rollout', '10')
  expect([await offer('0'), await offer('2')]).toEqual(['1', '1'])
})

test('devices get the fallback of a halted release, also after a prune', async () => {
  const { url, publish, devices, ask } = await releaseServer()
  await publish(page('1'), '--label', '1')
  const version = await publish(page('2'), '--label', '2', '--halt-above', '5')
  await devices(7, version)
  await devices(3, version, 'crashed')
  expect(await offerTo(url, page('0'))).toBe('2')
  await devices(1, version, 'crashed')
  expect(await (await ask('POST', 'prune?keep=1')).json()).toMatchObject({ versions: [], files: 1 })
  expect(await offerTo(url, page('0'))).toBe('1')
})
