import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { cpSync, rmSync } from 'node:fs'
import { createServer as createHttpServer } from 'node:http'
import { join } from 'node:path'
import { getRequestListener } from '@hono/node-server'
import { openStore } from 'haversack'
import { createServer } from 'haversack/server'
import { startSync } from 'haversack/sync'
import { SignJWT } from 'jose'
import pg from 'pg'
import { inject, onTestFinished, vi } from 'vitest'
import { newDriver, newLocation } from '../support/node-platform.js'
import { newPlace } from '../support/stores.js'

/** The server's databases that this project covers. See test/projects/sync.js. */
export const BACKENDS = inject('backends') ?? ['sqlite']
export const SECRET = 'a secret for tests, of more than 32 characters'

export const eventually = (check) => vi.waitFor(check, { timeout: 90_000, interval: 10 })

export function tokenFor({ expires = '1h', secret = SECRET, ...claims } = {}) {
  return new SignJWT({ sub: 'ada', spaces: ['team'], write: true, ...claims })
    .setProtectedHeader({ alg: 'HS256' })
    .setAudience('haversack')
    .setExpirationTime(expires)
    .sign(new TextEncoder().encode(secret))
}

export async function inPostgres(sql, database = 'postgres') {
  const client = new pg.Client(database.includes('://') ? database : `${inject('postgres')}/${database}`)
  await client.connect()
  return client.query(sql).finally(() => client.end())
}

/** An empty database, with ways to back it up and restore it while no server runs. */
export async function newStorage(backend) {
  const { directory } = newLocation()
  const data = join(directory, 'data')
  if (backend === 'sqlite') {
    const copy = (from, to) => {
      rmSync(to, { recursive: true, force: true })
      cpSync(from, to, { recursive: true })
    }
    const saved = join(directory, 'saved')
    return { options: { data }, backUp: () => copy(data, saved), restore: () => copy(saved, data) }
  }
  const name = `test_${randomUUID().replaceAll('-', '')}`
  const copy = async (from, to) => {
    await inPostgres(`DROP DATABASE IF EXISTS ${to} WITH (FORCE)`)
    await inPostgres(`CREATE DATABASE ${to} TEMPLATE ${from}`)
  }
  await inPostgres(`CREATE DATABASE ${name}`)
  return {
    options: { data, database: `${inject('postgres')}/${name}` },
    backUp: () => copy(name, `${name}_saved`),
    restore: () => copy(`${name}_saved`, name),
  }
}

/** A server on a port of loopback that stays its own across restarts. `intercept` can stand between it and clients. */
export async function newServer(backend = 'sqlite', options = {}, create = createServer) {
  const storage = await newStorage(backend)
  const start = (more) =>
    create({
      ...storage.options,
      secret: SECRET,
      onError: (error) => site.errors.push(error),
      ...options,
      ...more,
    })
  const site = {
    storage,
    errors: [],
    requests: [],
    intercept: (_request, forward) => forward(),
    items: (space = 'team') => site.server.collection(space, 'items'),
    async restart(between = () => {}, more = {}) {
      await site.server.close()
      await between()
      site.server = await start(more)
    },
    /** Calls the protocol directly. */
    async call(path, body, token) {
      const headers = { authorization: `Bearer ${token ?? (await tokenFor())}` }
      const text = typeof body === 'string' ? body : JSON.stringify(body)
      return fetch(`${site.url}/sync/v1/${path}`, { method: body === undefined ? 'GET' : 'POST', body: text, headers })
    },
  }
  site.server = await start()
  const listener = getRequestListener(
    (request, { incoming }) => {
      const path = new URL(request.url).pathname.split('/').at(-1)
      site.requests.push(path)
      const drop = () => new Promise(() => incoming.socket.destroy())
      return site.intercept({ path, request, drop }, () => site.server.fetch(request))
    },
    { overrideGlobalObjects: false },
  )
  const http = createHttpServer(listener).listen(0, '127.0.0.1')
  await once(http, 'listening')
  site.url = `http://127.0.0.1:${http.address().port}`
  onTestFinished(async () => {
    await site.server.close()
    http.close().closeAllConnections()
  })
  return site
}

async function openOnClock(clock, options) {
  const store = await openStore({ ...options, driver: { ...newDriver(), clock } })
  onTestFinished(() => store.close())
  return store
}

/** A store that syncs `items` when told to. `library` is another release of Haversack. */
export async function newDevice(site, { declaration = {}, claims, clock, library, ...options } = {}) {
  const place = await newPlace()
  const token = await tokenFor(claims)
  const device = {
    place,
    async open(name = 'test') {
      const collections = { items: declaration }
      if (library) {
        const store = await library.openStore({ name, collections, directory: place.location.directory })
        onTestFinished(() => store.close())
        device.store = store
      } else
        device.store = await (clock ? openOnClock(clock, { name, collections }) : place.open({ name, collections }))
      device.items = device.store.collection('items')
      const address = options.transport ? {} : { url: site.url, token }
      device.sync = (library?.startSync ?? startSync)(device.store, {
        ...address,
        space: 'team',
        collections: ['items'],
        live: false,
        ...options,
      })
      return device
    },
    now: () => device.sync.now(),
    all: () => device.items.find(),
    status() {
      let status
      device.sync.status.subscribe((value) => (status = value))()
      return status
    },
  }
  return device.open()
}

/** Two devices that both have these documents. */
export async function twoDevices(site, documents, options) {
  const [a, b] = [await newDevice(site), await newDevice(site, options)]
  await a.items.insertMany(documents)
  await inTurn(a, b)
  return [a, b]
}

export async function inTurn(...devices) {
  for (const device of devices) await device.now()
}

/** Lets the next push through, and loses its answer. */
export function loseNextAnswer(site) {
  site.intercept = async ({ path, drop }, forward) => {
    const response = await forward()
    if (path !== 'push') return response
    site.intercept = (_, next) => next()
    return drop()
  }
}

/** An answer as a server gives it that has none of the protocol's optional features. */
export async function withoutFeatures(answer) {
  const response = await answer
  response.headers.delete('haversack-features')
  return response
}
