// The server's PostgreSQL code on the WebAssembly build, which needs nothing beyond npm. It has one connection, so
// whatever depends on several is tested in the project `sync-postgres`.
import { PGlite } from '@electric-sql/pglite'
import { PGLiteSocketServer } from '@electric-sql/pglite-socket'
import { expect, onTestFinished, test } from 'vitest'
import { freePort } from './postgres.js'
import { inTurn, newServer, twoDevices } from './support.js'

test('on PostgreSQL, edits and removals merge, and outlast a restart', async () => {
  const [db, port] = await Promise.all([PGlite.create(), freePort()])
  const socket = new PGLiteSocketServer({ db, host: '127.0.0.1', port, maxConnections: 20 })
  await socket.start()
  onTestFinished(() => socket.stop().then(() => db.close()))
  const site = await newServer('sqlite', { database: `postgres://postgres@127.0.0.1:${port}/postgres` })

  const [a, b] = await twoDevices(site, [{ _id: 'kept', text: 'a\u0000b' }, { _id: 'gone' }])
  await a.items.update('kept', { $set: { left: 1 } })
  await b.items.update('kept', { $set: { right: 2 } })
  await b.items.remove('gone')
  await inTurn(a, b)
  await site.restart()
  await a.now()

  const merged = [{ _id: 'kept', text: 'a\u0000b', left: 1, right: 2 }]
  expect([await a.all(), await b.all(), site.errors]).toEqual([merged, merged, []])
  expect((await db.query('SELECT format FROM hv_server')).rows).toHaveLength(1)
})
