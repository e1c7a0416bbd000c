// A server in this process, the commands that publish to it, and devices of a chosen rollout number.
import { randomBytes } from 'node:crypto'
import { getRequestListener } from '@hono/node-server'
import { createServer } from 'haversack/server'
import { createUpdater } from 'haversack/updates'
import { SignJWT } from 'jose'
import { onTestFinished, vi } from 'vitest'
import { folder, listen, sourceAt } from '../updates/helpers.js'
import { publisher } from './helpers.js'

const SECRET = 'rollout '.repeat(5).trim()

export const page = (name, more) => ({ 'index.html': `<title>${name}</title>`, ...more })
export const newId = () => randomBytes(16).toString('hex')

export const tokenFor = (app) =>
  new SignJWT({ sub: 'ci', aud: 'haversack', publish: [app] })
    .setProtectedHeader({ alg: 'HS256' })
    .setExpirationTime('1h')
    .sign(new TextEncoder().encode(SECRET))

export async function releaseServer(options) {
  const data = options?.data ?? folder()
  const server = await createServer({ data, secret: SECRET, ...options })
  onTestFinished(server.close)
  const { url, server: http } = await listen(getRequestListener(server.fetch, { overrideGlobalObjects: false }))
  // On a busy machine it would close a connection just as that is used again.
  http.keepAliveTimeout = 0
  const token = await tokenFor('shop')
  const env = { HAVERSACK_TOKEN: token }
  const shop = publisher(['--server', url], env)
  const ask = (method, path) =>
    fetch(`${url}/apps/shop/${path}`, { method, headers: { authorization: `Bearer ${token}` } })
  const post = (body, path = 'shop/reports/production') => fetch(`${url}/apps/${path}`, { method: 'POST', body })
  const report = (...reports) => post(JSON.stringify({ format: 1, reports }))
  return {
    ...shop,
    url,
    data,
    env,
    ask,
    post,
    report,
    close: server.close,
    releases: () => shop.lines(['releases', '--app', 'shop', '--server', url], { env }),
    totals: async (version) =>
      (await (await ask('GET', 'reports/production')).json()).releases.find((each) => each.version === version),
    /** As many new devices confirm the version or, with a reason, roll it back. */
    async devices(count, version, reason) {
      for (let n = 0; n < count; n++)
        await report({ id: newId(), version, event: reason ? 'rolled-back' : 'confirmed', reason })
    },
  }
}

/** `create` and `source` may be those of another build of Haversack. */
export async function newDevice(builtIn, { bucket = 50, create = createUpdater, ...options }) {
  const random = vi.spyOn(Math, 'random').mockReturnValue(bucket / 100)
  const starting = create({ builtIn: folder(builtIn), directory: folder(), retries: 0, ...options })
  const updater = await starting.finally(() => random.mockRestore())
  onTestFinished(updater.close)
  return updater
}

/** The label of the release that a new device with this built-in app would install, or 'stays'. */
export async function offerTo(url, builtIn, { bucket, ...more } = {}) {
  const { status, label } = await (await newDevice(builtIn, { bucket, source: sourceAt(url, more) })).check()
  return status === 'up-to-date' ? 'stays' : label
}
