import { expect, test } from 'vitest'
import { newId, offerTo, page, releaseServer, tokenFor } from './rollouts.js'

/** What must hold of reports, halts and pruning on every database. `newOptions` gives those of a new, empty server. */
export function reportSuite(newOptions) {
  test('reports count each device once, and `releases` shows them', async () => {
    const options = await newOptions()
    const server = await releaseServer(options)
    const [old, version] = [await server.publish(page('1')), await server.publish(page('2'), '--label', '2')]
    const [first, second] = [newId(), newId()]
    const journey = [
      { id: first, version, event: 'downloaded' },
      { id: first, version, event: 'confirmed', previous: old },
    ]
    const answers = await Promise.all([1, 2, 3].map(() => server.report(...journey)))
    expect(answers.map(({ status }) => status)).toEqual([204, 204, 204])
    await server.report({ id: second, version, event: 'rolled-back', reason: 'crashed' })
    await server.report({ id: second, version, event: 'rolled-back', reason: 'crashed' })
    await server.devices(1, version, '<b>ada@example.com</b>')
    await server.devices(1, '0123456789abcdef')
    await server.close()

    const again = await releaseServer({ ...options, data: server.data })
    const reasons = { crashed: 1, other: 1 }
    expect(await again.releases()).toMatchObject([
      { version, label: '2', devices: 3, confirmations: 1, rollbacks: 2, reasons },
      { version: old, devices: 0, confirmations: 0, rollbacks: 0 },
    ])
    expect([(await again.totals(old)).left, await again.totals('0123456789abcdef')]).toEqual([1, undefined])
    const { hours } = await (await again.ask('GET', `reports/production/${version}`)).json()
    expect(hours.reduce((sum, { devices }) => sum + devices, 0)).toBe(3)
    expect(hours[0]).toMatchObject({ hour: expect.stringMatching(/T\d\d:00:00.000Z$/), downloads: 1 })
  })

  test('a release that credibly fails too often is halted, until it is resumed or published again', async () => {
    const server = await releaseServer(await newOptions())
    const { url, publish, devices, ask } = server
    const offer = (running = '0') => offerTo(url, page(running))
    await publish(page('0'))
    await publish(page('1'), '--label', '1')
    const version = await publish(page('2'), '--label', '2', '--halt-above', '20')
    await devices(9, version, 'unconfirmed')
    for (const reason of ['closed', 'damaged', 'reset']) await devices(1, version, reason)
    expect(await offer()).toBe('2')
    await devices(1, version, 'failed')
    expect([await offer(), await offer('1'), await offer('2')]).toEqual(['1', 'stays', 'stays'])
    expect((await server.releases())[0]).toMatchObject({ halted: true, haltAbove: 20, rollbacks: 13 })

    // Six of ten is above 20%, but would be chance once in 157 times. Seven of eleven would be once in 509.
    expect((await ask('DELETE', `halts/production/${version}`)).status).toBe(204)
    await devices(4, version)
    await devices(6, version, 'crashed')
    expect(await offer()).toBe('2')
    await devices(1, version, 'crashed')
    expect((await server.totals(version)).halted.cause).toBe('reports')

    expect((await server.tryPublish(page('2'))).stderr).toMatch('was halted, and is now offered again')
    await devices(1, version, 'crashed')
    expect([await offer(), (await server.totals(version)).halted]).toEqual(['2', undefined])
    expect((await ask('PUT', `halts/production/${version}`)).status).toBe(204)
    expect(await offer()).toBe('1')

    // The fix is staged over the last release that was sound, and has a delta for those who took the halted one.
    const { stderr } = await server.tryPublish(page('3'), '--label', '3', '--rollout', '10')
    expect(stderr).toMatch(`patch from ${version}`)
    expect([await offer(), await offer('2')]).toEqual(['1', 'stays'])
    await server.rollback()
    expect(await offer('2')).toBe('1')
  })

  test('a server prunes for a publisher, and forgets the reports of what it removed', async () => {
    const server = await releaseServer(await newOptions())
    const shared = { 'shared.txt': 'in both' }
    const old = await server.publish(page('1', shared))
    await server.devices(1, old)
    await server.publish(page('2', shared), '--label', '2')
    const headers = { authorization: `Bearer ${await tokenFor('other')}` }
    for (const [method, path] of [
      ['POST', 'prune?keep=1'],
      ['GET', 'reports/production'],
      ['GET', `reports/production/${old}`],
      ['PUT', `halts/production/${old}`],
      ['DELETE', `halts/production/${old}`],
    ]) {
      const status = async (init) => (await fetch(`${server.url}/apps/shop/${path}`, { method, ...init })).status
      expect([await status(), await status({ headers })], path).toEqual([401, 403])
    }
    expect([(await server.ask('POST', 'prune?keep=0')).status, (await server.totals(old)).devices]).toEqual([400, 1])
    const pruning = ['prune', '--app', 'shop', '--keep', '1', '--server', server.url]
    expect((await server.ok(pruning, { env: server.env })).stdout).toBe(`${old}\n`)
    expect((await server.ask('GET', 'history/production/1.txt')).status).toBe(404)
    expect([await server.totals(old), await offerTo(server.url, page('0'))]).toEqual([undefined, '2'])
  })
}
