import assert from 'node:assert/strict'
import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { closing } from './common.js'
import { request, serverOn } from './server.js'
import { selectFrom } from './sqlite.js'
import { historyIn, publisher, updaterIn } from './updates.js'

const REPORTS = 'apps/shop/reports/production'
const asPublisher = (server, method, path) => request(server, method, path, { publish: ['shop'] })

function reportRollback(server, version) {
  const reports = [{ id: '0'.repeat(32), version, event: 'rolled-back', reason: 'crashed' }]
  return request(server, 'POST', REPORTS, {}, JSON.stringify({ format: 1, reports }))
}

export const serverReports = {
  async make(data, scratch) {
    const version = (await (await publisher(data, scratch))(1)).trim()
    await closing(serverOn({ data }), async (server) => {
      await reportRollback(server, version)
      await asPublisher(server, 'PUT', `apps/shop/halts/production/${version}`)
    })
    return selectFrom(join(data, 'server.db'), 'SELECT format FROM hv_reports')
  },
  check: (data) =>
    closing(serverOn({ data }), async (server) => {
      const release = async () => (await (await asPublisher(server, 'GET', REPORTS)).json()).releases[0]
      await reportRollback(server, (await release()).version)
      const { devices, reasons, halted } = await release()
      assert.deepEqual([devices, reasons, halted.cause], [1, { crashed: 1 }, 'request'])
    }),
}

const recordIn = (folder, name) => JSON.parse(readFileSync(join(folder, 'device', name), 'utf8'))

/** Starts the device with `report: true`. Gives what it sent first, which the server answered with `status`. */
async function firstReports(folder, scratch, status) {
  let heard
  const hearing = new Promise((resolve) => (heard = resolve))
  async function fetch(_, { body }) {
    heard(JSON.parse(body).reports)
    return new Response(null, { status })
  }
  return closing(updaterIn(folder, scratch, undefined, { report: true, fetch }), () => hearing)
}

/** A device has confirmed build 2 and rolled back build 3, and the server has not taken its reports. */
export const reportQueue = {
  async make(folder, scratch) {
    const publish = await publisher(folder, scratch)
    for (const [number, ending] of [
      [2, 'confirm'],
      [3, 'fail'],
    ]) {
      await publish(number)
      await closing(updaterIn(folder, scratch), async (updater) => {
        await updater.check()
        await updater.activate()
        await updater[ending]()
      })
    }
    await firstReports(folder, scratch, 503)
    return recordIn(folder, 'reporter').format
  },
  async check(folder, scratch) {
    const [three, two] = (await historyIn(folder)).map(({ version }) => version)
    const { secret } = recordIn(folder, 'reporter').value
    const previous = await closing(updaterIn(folder, scratch), async (updater) => (await updater.status()).builtIn)
    // With another id, the server would count the device twice.
    const of = (version) => ({
      id: createHash('sha256').update(`${secret} ${version}`).digest('hex').slice(0, 32),
      version,
    })
    assert.deepEqual(await firstReports(folder, scratch, 204), [
      { ...of(two), event: 'downloaded' },
      { ...of(two), event: 'confirmed', previous },
      { ...of(three), event: 'downloaded' },
      { ...of(three), event: 'rolled-back', reason: 'failed' },
    ])
  },
}
