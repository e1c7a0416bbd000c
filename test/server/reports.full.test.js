import { join } from 'node:path'
import Sqlite from 'better-sqlite3-multiple-ciphers'
import { createServer } from 'haversack/server'
import { expect, onTestFinished, test } from 'vitest'
import { failure } from '../updates/helpers.js'
import { reportSuite } from './report-suite.js'
import { newId, page, releaseServer } from './rollouts.js'

reportSuite(() => ({}))

test('reports are bounded in form, size, rate and storage', async () => {
  const { publish, post, report, totals, data, close } = await releaseServer({ reportLimit: 8 })
  const version = await publish(page('1'))
  const one = () => ({ id: newId(), version, event: 'confirmed' })
  const refusals = [
    await post('{'),
    await post(JSON.stringify({ format: 2, reports: [] })),
    await report({ ...one(), id: 'ada@example.com' }),
    await report({ ...one(), event: 'seen' }),
    await report(one(), one()),
    await report(...Array(33).fill(one())),
    await post(' '.repeat(16_385)),
    await post('{}', 'shop/reports/beta'),
    await post('{}', 'shop/reports/..%2Fchannels%2Fproduction'),
  ]
  expect(refusals.map(({ status }) => status)).toEqual([400, 400, 400, 400, 400, 400, 413, 404, 404])
  expect(await totals(version)).toBeUndefined()

  const database = new Sqlite(join(data, 'server.db'))
  onTestFinished(() => void database.close())
  const numbers = 'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i+1 FROM n WHERE i<200010)'
  database.exec(`${numbers} INSERT INTO hv_report_devices SELECT 'a','v','c',i,i,0,0,0 FROM n`)
  database.exec(`${numbers} INSERT INTO hv_report_counts SELECT 'a','c','v',i,'seen','',1 FROM n`)
  expect((await report(one())).status).toBe(204)
  const rows = (table) => database.prepare(`SELECT count(*) FROM ${table}`).pluck().get()
  expect([rows('hv_report_devices'), rows('hv_report_counts')]).toEqual([200_000, 200_000])

  const tooMany = await report(one())
  expect([tooMany.status, Number(tooMany.headers.get('retry-after')) > 0]).toEqual([429, true])
  expect([...refusals, tooMany].every(({ headers }) => headers.get('access-control-allow-origin') === '*')).toBe(true)
  expect((await totals(version)).devices).toBe(1)

  await close()
  database.exec('UPDATE hv_reports SET format=99')
  expect((await failure(createServer({ data }))).code).toBe('NEWER_FORMAT')
})
