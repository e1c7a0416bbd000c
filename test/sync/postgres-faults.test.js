import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createServer as createTcpServer } from 'node:net'
import { createServer } from 'haversack/server'
import pg from 'pg'
import { expect, inject, onTestFinished, test } from 'vitest'
import { expectError } from '../support/stores.js'
import { clockedServer, mutation } from './clocked-server.js'
import { startPgbouncer, startRelay } from './proxies.js'
import { eventually, inPostgres, newStorage } from './support.js'

const newOptions = async () => (await newStorage('postgres')).options
const nameOf = (database) => new URL(database).pathname.slice(1)
const pushOne = (site) => site.request('push', { clientId: 'c', mutations: [mutation(randomUUID())] })
/** A second passes for each real exchange with PostgreSQL, so a loaded machine does not run into the time limits. */
const secondsPassUntil = ({ clock }, check) =>
  eventually(async () => {
    await inPostgres('SELECT 1')
    clock.advance(1000)
    return check()
  })

test('when its connections go silent, /health fails, writes get a 503, and then all works again', async () => {
  const options = await newOptions()
  const relay = await startRelay(options.database)
  const [site, other] = [await clockedServer({ ...options, database: relay.url }), await clockedServer(options)]
  const events = await site.events()
  expect(await site.health()).toBe(200)

  relay.silence()
  const stuck = pushOne(site)
  await eventually(() => expect(relay.swallowed).toContain('BEGIN'))
  const queued = site.items.put({}).catch((error) => error.message)
  site.clock.advance(10_000)
  expect(await site.health()).toBe(503)
  site.clock.advance(20_000)
  expect([(await stuck).status, await queued]).toEqual([503, 'PostgreSQL did not answer in 30 seconds.'])

  await other.items.put({})
  await secondsPassUntil(site, () => expect(events).not.toEqual([]))
  // Each idle connection of the pool can fail one more request.
  const retried = eventually(async () => expect((await pushOne(site)).status).toBe(200))
  let isDone = false
  await Promise.all([retried.then(() => (isDone = true)), secondsPassUntil(site, () => expect(isDone).toBe(true))])
})

test('/health answers, and closing ends, on a database that has gone silent', async () => {
  const options = await newOptions()
  const relay = await startRelay(options.database)
  const site = await clockedServer({ ...options, database: relay.url })
  await site.health()
  relay.silence()
  const health = site.health()
  await eventually(() => expect(relay.swallowed).toContain('transaction_read_only'))
  site.clock.advance(5000)
  expect(await health).toBe(503)
  const closing = site.server.close()
  site.clock.advance(25_000)
  await closing
  expect(site.clock.waits()).toEqual([])
})

test('a database that has become read-only fails /health, and is used again once it takes writes', async () => {
  const options = await newOptions()
  const site = await clockedServer(options)
  const name = nameOf(options.database)
  await inPostgres(`ALTER DATABASE ${name} SET default_transaction_read_only=on`)
  await inPostgres(`SELECT pg_terminate_backend(pid,30000) FROM pg_stat_activity WHERE datname='${name}'`)
  await eventually(async () => {
    expect(await site.health()).toBe(503)
    expect(site.errors.at(-1).message).toContain('read-only')
  })
  expect((await pushOne(site)).status).toBe(503)
  await inPostgres(`ALTER DATABASE ${name} RESET default_transaction_read_only`)
  expect([(await pushOne(site)).status, await site.health()]).toEqual([200, 200])
})

test('a notification that it cannot read only prompts a pull', async () => {
  const options = await newOptions()
  const site = await clockedServer({ ...options, authorize: () => true })
  const events = await site.events()
  const payloads = ['', 'null', '{', '{"space":1}', '{"space":"team","collections":7}']
  await inPostgres(payloads.map((payload) => `NOTIFY haversack, '${payload}'`).join(';'), options.database)
  await eventually(() => expect(events).toEqual(payloads.map(() => ({}))))
})

test('a commit waits neither for another space nor for a NOTIFY', async () => {
  const options = await newOptions()
  // Holds up every NOTIFY, as PostgreSQL does for the whole cluster while a transaction that has notified is flushed.
  const slowNotify = `CREATE FUNCTION public.pg_notify(text,text) RETURNS void LANGUAGE sql
    AS 'SELECT pg_advisory_xact_lock_shared(1); SELECT pg_catalog.pg_notify($1,$2)'`
  await inPostgres(slowNotify, options.database)
  const shadowed = { ...options, database: `${options.database}?options=-csearch_path%3Dpublic,pg_catalog` }
  const [site, other] = [await clockedServer(shadowed), await clockedServer(options)]
  const events = await other.events()
  const holder = new pg.Client(options.database)
  await holder.connect()
  onTestFinished(() => holder.end())
  await holder.query('BEGIN; SELECT pg_advisory_xact_lock(1); INSERT INTO hv_spaces VALUES (\'"locked"\',0,NULL)')
  const waiting = site.server.collection('locked', 'items').put({})
  await site.items.put({})
  expect(events).toEqual([])
  await holder.query('ROLLBACK')
  await waiting
  await eventually(() => expect(events).toEqual([{ collections: ['items'] }]))
})

test.each(['session', 'transaction'])('behind pgbouncer in %s mode, processes hear of each other', async (mode) => {
  const options = await newOptions()
  const database = await startPgbouncer(options.database, mode)
  const [site, other] = await Promise.all([1, 2].map(() => clockedServer({ ...options, database })))
  const events = await other.events()
  const noteLimit = "ALTER TABLE hv_spaces ADD idle TEXT DEFAULT current_setting('idle_in_transaction_session_timeout')"
  await inPostgres(noteLimit, options.database)
  for (const round of [1, 2, 3]) {
    const before = events.length
    const answers = await Promise.all([pushOne(site), pushOne(site), pushOne(site)])
    expect([round, ...answers.map(({ status }) => status)]).toEqual([round, 200, 200, 200])
    const heard = () => expect(events.length).toBeGreaterThan(before)
    await (mode === 'session' ? eventually(heard) : secondsPassUntil(other, heard))
  }
  const { changes } = await (await other.request('pull', { collection: 'items' })).json()
  expect([changes.length, await site.health(), site.errors]).toEqual([9, 200, []])
  // The limit on a process that hangs with a space locked is in force through the pooler.
  expect((await inPostgres('SELECT idle FROM hv_spaces', options.database)).rows).toEqual([{ idle: '20s' }])
})

test('a role that cannot CREATE is told what to do, and works once the tables exist', async () => {
  const options = await newOptions()
  const role = `role_${nameOf(options.database)}`
  await inPostgres(`CREATE ROLE ${role} LOGIN; REVOKE CREATE ON SCHEMA public FROM PUBLIC`, options.database)
  const limited = { ...options, database: options.database.replace('postgres@', `${role}@`) }
  await expectError(createServer(limited), 'STORAGE_FAILED', 'once with a role that can create')
  await (await createServer(options)).close()
  await inPostgres(`GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO ${role}`, options.database)
  const site = await clockedServer(limited)
  expect([(await pushOne(site)).status, await site.health(), site.errors]).toEqual([200, 200, []])
})

test.each(['LATIN1', 'SQL_ASCII'])('a database in %s is refused untouched', async (encoding) => {
  const name = `test_${randomUUID().replaceAll('-', '')}`
  await inPostgres(`CREATE DATABASE ${name} ENCODING '${encoding}' TEMPLATE template0`)
  const { options } = await newStorage('sqlite')
  await expectError(createServer({ ...options, database: `${inject('postgres')}/${name}` }), 'STORAGE_FAILED', encoding)
  expect((await inPostgres("SELECT 1 FROM pg_tables WHERE schemaname='public'", name)).rows).toEqual([])
})

test('a message that the driver cannot parse is an error, and does not end the process', async () => {
  const demandGssapi = Buffer.from([0x52, 0, 0, 0, 8, 0, 0, 0, 7])
  const postgres = createTcpServer((socket) =>
    socket.on('error', () => {}).once('data', () => socket.write(demandGssapi)),
  )
  await once(postgres.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void postgres.close())
  const { options } = await newStorage('sqlite')
  const database = `postgres://postgres@127.0.0.1:${postgres.address().port}/postgres`
  await expectError(createServer({ ...options, database }), 'STORAGE_FAILED', 'authentication')
})
