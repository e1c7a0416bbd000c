import assert from 'node:assert/strict'
import { join } from 'node:path'
import { closing } from './common.js'
import { request, serverOn } from './server.js'
import { selectFrom } from './sqlite.js'
import { publisher } from './updates.js'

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
