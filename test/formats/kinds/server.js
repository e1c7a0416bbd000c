import assert from 'node:assert/strict'
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createServer } from 'haversack/server'
import { SignJWT } from 'jose'
import pg from 'pg'
import { startPostgres } from '../../sync/postgres.js'
import { closing } from './common.js'
import { selectFrom } from './sqlite.js'
import { publisher } from './updates.js'

const SECRET = 'sample '.repeat(5).trim()

/** Its horizon is so far that no sample grows too old. */
export const serverOn = (options) => createServer({ secret: SECRET, horizonDays: 100_000, ...options })

export async function request(server, method, path, claims, body) {
  const token = await new SignJWT({ sub: 'ada', aud: 'haversack', ...claims })
    .setProtectedHeader({ alg: 'HS256' })
    .setExpirationTime('1h')
    .sign(new TextEncoder().encode(SECRET))
  const headers = { authorization: `Bearer ${token}` }
  const response = await server.fetch(new Request(`http://127.0.0.1/${path}`, { method, headers, body }))
  if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`)
  return response
}

export function transportTo(server) {
  const claims = { spaces: ['team'], write: true }
  const call = (name) => async (body) =>
    (await request(server, 'POST', `sync/v1/team/${name}`, claims, JSON.stringify(body))).json()
  return { push: call('push'), pull: call('pull'), verify: call('verify') }
}

const LONG_ID = 'long '.repeat(150)
const INSERT = { mutationId: 'm1', collection: 'items', id: 'a', baseVersion: null, body: { n: 1 } }
const PUSH = { clientId: 'c1', seen: null, mutations: [INSERT] }
const pull = (server, { cursor, head }) =>
  transportTo(server).pull({ collection: 'items', cursor, seen: head, limit: 10 })

/** Beside the database goes what a device had been told, which must still hold. */
async function fill(server, folder) {
  const items = server.collection('team', 'items')
  const pushed = await transportTo(server).push(PUSH)
  await items.putMany([{ _id: LONG_ID }, { _id: 'gone' }])
  const { cursor, head } = await pull(server, { cursor: null, head: null })
  await items.put({ _id: 'a', n: 2, text: '\0 😀' })
  await items.remove('gone')
  writeFileSync(join(folder, 'device.json'), JSON.stringify({ pushed, cursor, head }))
}

async function examine(server, folder) {
  const device = JSON.parse(readFileSync(join(folder, 'device.json'), 'utf8'))
  const items = server.collection('team', 'items')
  assert.deepEqual(await items.get(LONG_ID), { _id: LONG_ID })
  assert.deepEqual(await transportTo(server).push(PUSH), device.pushed)
  await items.put({ _id: 'new' })
  const { changes } = await pull(server, device)
  assert.deepEqual(
    changes.map(({ id, body }) => [id, body]),
    [
      ['a', { n: 2, text: '\0 😀' }],
      ['gone', null],
      ['new', {}],
    ],
  )
}

export const serverSqlite = {
  async make(data) {
    await closing(serverOn({ data }), (server) => fill(server, data))
    return selectFrom(join(data, 'server.db'), 'SELECT format FROM hv_server')
  },
  check: (data) => closing(serverOn({ data }), (server) => examine(server, data)),
}

async function withPostgres(work) {
  const { url, stop } = await startPostgres()
  const database = `${url}/postgres`
  const client = new pg.Client(database)
  try {
    await client.connect()
    return await work(database, (text) => client.query({ text, rowMode: 'array' }))
  } finally {
    await client.end()
    await stop()
  }
}

/** Plain statements, where pg_dump's need psql. It knows tables, constraints and indexes, which is all that is used. */
async function dumpOf(query) {
  const column = async (sql) => (await query(sql)).rows.flat()
  const statements = []
  for (const table of await column("SELECT tablename FROM pg_tables WHERE schemaname='public' ORDER BY 1")) {
    const columns = `FROM pg_attribute WHERE attrelid='${table}'::regclass AND attnum>0 ORDER BY attnum`
    const constraints = `FROM pg_constraint WHERE conrelid='${table}'::regclass`
    const parts = [
      ...(await column(
        `SELECT attname||' '||format_type(atttypid,atttypmod)||CASE WHEN attnotnull THEN ' NOT NULL' ELSE '' END ${columns}`,
      )),
      ...(await column(`SELECT pg_get_constraintdef(oid) ${constraints}`)),
    ]
    const values = (await column(`SELECT attname ${columns}`)).map((name) => `quote_nullable(${name})`)
    statements.push(
      `CREATE TABLE ${table}(${parts.join(', ')})`,
      ...(await column(
        `SELECT indexdef FROM pg_indexes WHERE tablename='${table}' AND indexname NOT IN (SELECT conname ${constraints})`,
      )),
      ...(await column(`SELECT 'INSERT INTO ${table} VALUES ('||concat_ws(', ',${values})||')' FROM ${table}`)),
    )
  }
  return statements.map((statement) => `${statement};\n`).join('')
}

/** With the channel last, as a publisher sends them. */
function releaseFiles(folder) {
  const paths = readdirSync(join(folder, 'releases'), { recursive: true })
  const files = paths
    .filter((path) => statSync(join(folder, 'releases', path)).isFile())
    .sort()
    .reverse()
  return files.map((path) => [path, readFileSync(join(folder, 'releases', path))])
}

export const serverPostgres = {
  make: (folder, data) =>
    withPostgres(async (database, query) => {
      await (await publisher(folder, data))(1)
      await closing(serverOn({ data, database }), async (server) => {
        await fill(server, folder)
        for (const [path, bytes] of releaseFiles(folder))
          await request(server, 'PUT', path, { publish: ['shop'] }, bytes)
      })
      writeFileSync(join(folder, 'database.sql'), await dumpOf(query))
      return (await query('SELECT format FROM hv_server')).rows[0][0]
    }),
  check: (folder, data) =>
    withPostgres(async (database, query) => {
      await query(readFileSync(join(folder, 'database.sql'), 'utf8'))
      await closing(serverOn({ data, database }), async (server) => {
        await examine(server, folder)
        const files = releaseFiles(folder)
        assert.ok(files.length > 0)
        for (const [path, bytes] of files)
          assert.deepEqual(Buffer.from(await (await request(server, 'GET', path)).arrayBuffer()), bytes)
      })
    }),
}

/** Sets the system's time back for a while, to make what is old enough to be folded. */
async function longAgo(work) {
  const { now } = Date
  Date.now = () => Date.UTC(2020, 0, 1)
  return work().finally(() => (Date.now = now))
}

export const serverRetention = {
  async make(data) {
    const pushed = await longAgo(() =>
      closing(serverOn({ data }), async (server) => {
        const reply = await transportTo(server).push(PUSH)
        await server.collection('team', 'items').remove('a')
        return reply
      }),
    )
    writeFileSync(join(data, 'device.json'), JSON.stringify(pushed))
    await closing(serverOn({ data, horizonDays: 90 }), async () => {})
    return selectFrom(join(data, 'server.db'), 'SELECT format FROM hv_retention')
  },
  check: (data) =>
    closing(serverOn({ data }), async (server) => {
      const [{ version }] = JSON.parse(readFileSync(join(data, 'device.json'), 'utf8')).outcomes
      const { verify, push } = transportTo(server)
      assert.deepEqual((await verify({ versions: [version] })).known, [true])
      assert.match((await push(PUSH)).outcomes[0].reason, /arrived long ago/)
    }),
}
