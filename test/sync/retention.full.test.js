import { join } from 'node:path'
import Database from 'better-sqlite3-multiple-ciphers'
import { describe, expect, onTestFinished, test } from 'vitest'
import { firstServer } from '../server/first-release.js'
import { fakeClock } from '../support/fake-clock.js'
import { callerOf, clockedServer, mutation } from './clocked-server.js'
import { BACKENDS, inPostgres, newStorage, SECRET } from './support.js'

const DAY = 86_400_000

describe.each(BACKENDS)('on %s', (backend) => {
  async function newSite() {
    const storage = await newStorage(backend)
    const { options } = storage
    async function run(sql) {
      if (options.database) return (await inPostgres(sql, options.database)).rows
      const database = new Database(join(options.data, 'server.db'))
      const rows = database.prepare(sql).all()
      database.close()
      return rows
    }
    return {
      ...storage,
      run,
      counts: (...tables) => Promise.all(tables.map(async (table) => (await run(`SELECT 1 FROM ${table}`)).length)),
      /** A server purges as it starts. */
      onDay(day, more) {
        const clock = fakeClock()
        clock.advance(day * DAY)
        return clockedServer({ ...options, ...more }, clock)
      },
    }
  }
  const write = async (server, id) => (await server.push(mutation(id)))[0].version

  test('old commits and outcomes are folded, and every version stays known', async () => {
    const site = await newSite()
    const early = await site.onDay(0)
    const versions = []
    for (let n = 0; n < 20; n++) versions.push(await write(early, `n${n}`))
    await early.push(mutation('n0'), mutation('n1', { baseVersion: versions[1] }))
    const tables = ['hv_commits', 'hv_recent_commits', 'hv_runs', 'hv_outcomes']
    await site.onDay(89)
    expect(await site.counts(...tables)).toEqual([21, 21, 0, 22])
    const [late] = await Promise.all([site.onDay(91), ...(backend === 'postgres' ? [site.onDay(91)] : [])])
    expect([await site.counts(...tables), late.errors]).toEqual([[1, 1, 1, 0], []])
    expect(await late.known(...versions)).toEqual(versions.map(() => true))
    const pulled = await late.request('pull', { collection: 'items', seen: versions[0] })
    expect((await pulled.json()).changes).toHaveLength(20)
  })

  test('a retry is not applied again after its outcome has gone', async () => {
    const site = await newSite()
    const early = await site.onDay(0)
    const inserts = ['removed', 'edited', 'updated'].map((id) => mutation(id))
    const update = mutation('updated', { baseVersion: (await early.push(...inserts))[2].version, body: { n: 1 } })
    await early.push(update)
    await early.items.remove('removed')
    await early.items.putMany(['edited', 'updated'].map((_id) => ({ _id, n: 2 })))
    const late = await site.onDay(91)
    expect(await site.counts('hv_outcomes', 'hv_documents')).toEqual([0, 2])
    expect(await late.push(inserts[0], inserts[1], update)).toMatchObject([
      { status: 'rejected', reason: expect.stringContaining('arrived long ago'), current: { body: null } },
      { status: 'rejected', current: { body: { n: 2 } } },
      { status: 'conflict', current: { body: { n: 2 } } },
    ])
    expect(await late.push(mutation('removed'))).toMatchObject([{ status: 'applied' }])
  })

  test('a restore under a running process is noticed, however long ago it was', async () => {
    const site = await newSite()
    const running = await site.onDay(0)
    const kept = await write(running, 'kept')
    const lost = await write(running, 'lost')
    // As a standby has it that was one commit behind.
    for (const sql of [
      `DELETE FROM hv_commits WHERE token='${lost.split('-')[1]}'`,
      `DELETE FROM hv_recent_commits WHERE head='${lost}'`,
      `DELETE FROM hv_documents WHERE version='${lost}'`,
      `UPDATE hv_spaces SET seq=1,head='${kept}'`,
    ])
      await site.run(`${sql} RETURNING 1`)
    const later = [await write(running, 'a'), await write(running, 'b'), await write(running, 'c')]
    const late = await site.onDay(91)
    expect(await site.counts('hv_commits')).toEqual([1])
    expect(await late.known(kept, lost, ...later)).toEqual([true, false, true, true, true])
    expect(await (await late.request('pull', { collection: 'items', seen: lost })).json()).toEqual({
      reset: 'restored',
    })
  })

  test('a process of the first release shares the database, and each knows what the other did', async () => {
    const site = await newSite()
    const start = async () => {
      const server = await firstServer.createServer({ ...site.options, secret: SECRET, horizonDays: 0 })
      onTestFinished(() => server.close())
      return callerOf(server)
    }
    const first = await start()
    const [theirs, ours] = [mutation('theirs'), mutation('ours')]
    const outcomes = await first.push(theirs)
    const present = await site.onDay(0)
    const events = await first.events()
    outcomes.push(...(await present.push(ours)))
    if (backend === 'postgres')
      await expect.poll(() => events, { timeout: 60_000 }).toEqual([{ collections: ['items'] }])
    await present.items.put({})
    for (const server of [await site.onDay(6, { horizonDays: 0 }), await start()]) {
      expect(await server.push(theirs, ours)).toEqual(outcomes)
      expect(await server.known(...outcomes.map(({ version }) => version))).toEqual([true, true])
    }
  })

  test('a newer format of these tables is refused', async () => {
    const site = await newSite()
    await site.onDay(0)
    await site.run('UPDATE hv_retention SET format=2 RETURNING 1')
    await expect(site.onDay(0)).rejects.toMatchObject({ code: 'NEWER_FORMAT' })
  })
})
