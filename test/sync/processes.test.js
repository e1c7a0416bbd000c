import { execFileSync } from 'node:child_process'
import { randomBytes, randomUUID } from 'node:crypto'
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createServer } from 'haversack/server'
import { createUpdater, releaseSource } from 'haversack/updates'
import { expect, onTestFinished, test } from 'vitest'
import { newLocation } from '../support/node-platform.js'
import { expectError, ids } from '../support/stores.js'
import { serve } from './serve.js'
import { eventually, inPostgres, newDevice, newStorage, SECRET, tokenFor } from './support.js'

const cli = (args, env) =>
  execFileSync(process.execPath, ['dist/cli.js', ...args], {
    env: { ...process.env, ...env },
    encoding: 'utf8',
    stdio: 'pipe',
  }).trim()

async function started(options, settings) {
  const server = await serve(options, settings)
  onTestFinished(() => server.stop())
  return server
}

/** Two processes that share a database and a secret, and no folder. */
async function twoServers() {
  const { database } = (await newStorage('postgres')).options
  const settings = { env: { HAVERSACK_SECRET: SECRET }, args: ['--rate-limit', '1000000'] }
  const servers = await Promise.all([1, 2].map(() => started({ data: newLocation().directory, database }, settings)))
  return { database, servers }
}

test('serve and token need no set-up, log each request as JSON, and stop cleanly with a stream open', async () => {
  const { options } = await newStorage('sqlite')
  const token = (...flags) => cli(['token', '--data', options.data, '--user', 'ada', '--space', 'team', ...flags])
  const server = await started(options)
  expect(server.url).toMatch(/^http:\/\/127\.0\.0\.1:/)
  const [writer, reader] = [
    await newDevice(server, { token: token() }),
    await newDevice(server, { token: token('--read-only'), live: true }),
  ]
  await writer.items.insert({ _id: 'a', text: 'confidential' })
  await writer.now()
  await eventually(async () => expect(ids(await reader.all())).toEqual(['a']))
  await reader.items.insert({})
  await eventually(() => expect(reader.status().error?.code).toBe('FORBIDDEN'))
  expect(() => token('--publish', 'shop')).toThrow('cannot')

  expect(await server.stop('SIGTERM')).toBe(0)
  expect(server.log.map((line) => JSON.parse(line))).toContainEqual(
    expect.objectContaining({ path: '/sync/v1/team/push', status: 200, user: 'ada' }),
  )
  expect(server.log.join()).not.toMatch(/confidential|eyJ/)
})

test('with two processes and concurrent writers no pull skips a row, and killing one loses nothing', async () => {
  const { servers } = await twoServers()
  const headers = { authorization: `Bearer ${await tokenFor()}` }
  let failovers = 0
  /** Tries the other process when one does not answer, as a load balancer would. */
  async function call(first, path, request) {
    const send = async ({ url }) =>
      (await fetch(`${url}/sync/v1/team/${path}`, { method: 'POST', headers, body: JSON.stringify(request) })).json()
    return send(servers[first % 2]).catch(() => ++failovers && send(servers[1]))
  }

  const acknowledged = new Map()
  const writers = Array.from({ length: 8 }, async (_, writer) => {
    for (let round = 0; round < 40; round++) {
      const mutations = Array.from({ length: 1 + ((round * writer) % 7) }, () => ({
        mutationId: randomUUID(),
        collection: 'items',
        id: randomUUID(),
        baseVersion: null,
        body: {},
      }))
      if (writer === 0 && round === 25) setTimeout(servers[0].stop, 3)
      const { outcomes } = await call(writer, 'push', { clientId: `w${writer}`, mutations })
      for (const [index, outcome] of outcomes.entries()) acknowledged.set(mutations[index].id, outcome.version)
    }
  })
  let isWriting = true
  const readers = [0, 1].map(async (reader) => {
    const received = []
    for (let page = { cursor: null, more: true }, mustGoOn = true; mustGoOn || page.more; ) {
      mustGoOn = isWriting
      page = await call(reader, 'pull', { collection: 'items', cursor: page.cursor, limit: 50 })
      received.push(...page.changes.map(({ id, version }) => [id, version]))
    }
    return received
  })
  await Promise.all(writers)
  isWriting = false
  const expected = [...acknowledged].sort(([, a], [, b]) => (a < b ? -1 : 1))
  expect(await Promise.all(readers)).toEqual([expected, expected])
  expect([failovers > 0, expected.length > 800]).toEqual([true, true])
})

test('a push to one process wakes the clients of the other, also after PostgreSQL has dropped every connection', async () => {
  const { servers, database } = await twoServers()
  const events = (
    await fetch(`${servers[1].url}/sync/v1/team/events`, { headers: { authorization: `Bearer ${await tokenFor()}` } })
  ).body
    .pipeThrough(new TextDecoderStream())
    .getReader()
  const next = async () => (await events.read()).value
  const writer = await newDevice(servers[0])
  const write = () => writer.items.insert({}).then(() => eventually(writer.now))
  await next()
  await write()
  expect(await next()).toBe('data: {"collections":["items"]}\n\n')

  await inPostgres(
    'SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname=current_database() AND pid<>pg_backend_pid()',
    database,
  )
  expect(await next()).toBe('data: {}\n\n')
  await write()
  expect(await next()).toBe('data: {"collections":["items"]}\n\n')
  await events.cancel()
})

test('a release published through one process is served by the other', async () => {
  const { servers } = await twoServers()
  const folder = (...parts) => join(directory, ...parts)
  const { directory } = newLocation()
  const picture = randomBytes(1_300_000)
  for (const name of ['old', 'new']) {
    mkdirSync(folder(name))
    writeFileSync(folder(name, 'index.html'), `<!doctype html>${name}`)
  }
  writeFileSync(folder('new', 'picture.png'), picture)
  cli(['keygen', '--out', folder('keys')])
  const env = { HAVERSACK_TOKEN: await tokenFor({ spaces: undefined, publish: ['shop'] }) }
  const publish = (build, { url }) =>
    cli(['publish', folder(build), '--app', 'shop', '--key', folder('keys', 'private.pem'), '--server', url], env)
  writeFileSync(folder('old', 'first.txt'), '1')
  publish('old', servers[1])
  publish('new', servers[0])

  const source = releaseSource({
    url: servers[1].url,
    appId: 'shop',
    publicKey: readFileSync(folder('keys', 'public.pem'), 'utf8'),
  })
  const updater = await createUpdater({ builtIn: folder('old'), directory: folder('updates'), source })
  onTestFinished(() => updater.close())
  expect(await updater.check()).toMatchObject({ status: 'ready' })
})

test('the address of a database stays out of the error', async () => {
  const { options } = await newStorage('postgres')
  const database = `${options.database.replace('postgres@', 'postgres:hunter2@')}_missing`
  const error = await expectError(createServer({ ...options, database }), 'STORAGE_FAILED', 'does not exist')
  expect(error.stack).not.toContain('hunter2')
})
