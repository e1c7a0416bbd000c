import pg from 'pg'
import { afterAll, expect, test } from 'vitest'
import { startPostgres } from '../sync/postgres.js'
import { reportSuite } from './report-suite.js'
import { newId, offerTo, page, releaseServer } from './rollouts.js'

const postgres = await startPostgres()
afterAll(postgres.stop)

async function newOptions() {
  const [name, client] = [`db${newId()}`, new pg.Client(`${postgres.url}/postgres`)]
  await client.connect()
  await client.query(`CREATE DATABASE ${name}`).finally(() => client.end())
  return { database: `${postgres.url}/${name}` }
}

reportSuite(newOptions)

test('servers that share a database lose no report, and all obey a halt', async () => {
  const options = await newOptions()
  const servers = await Promise.all([releaseServer(options), releaseServer(options)])
  await servers[0].publish(page('1'), '--label', '1')
  const version = await servers[1].publish(page('2'), '--halt-above', '5')
  const reports = Array.from({ length: 20 }, () => ({ id: newId(), version, event: 'rolled-back', reason: 'crashed' }))
  await Promise.all(servers.flatMap((server) => reports.map((report) => server.report(report))))
  for (const server of servers) {
    expect(await server.totals(version)).toMatchObject({ devices: 20, rollbacks: 20 })
    expect(await offerTo(server.url, page('0'))).toBe('1')
  }
})
