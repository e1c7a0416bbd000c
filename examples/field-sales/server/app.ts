// One origin serves it all: Haversack's sync and releases, the stand-in for sign-in, and the site.
import { randomBytes } from 'node:crypto'
import { serveStatic } from '@hono/node-server/serve-static'
import { createServer } from 'haversack/server'
import { Hono } from 'hono'
import { SPACE } from '../src/model.ts'
import { sampleAccounts } from './sample-data.ts'
import { standInSignIn } from './sign-in.ts'

export async function createApp(folders: { server: string; site: string }) {
  // New at each start. Sync asks for another token when its own is refused.
  const secret = randomBytes(32).toString('base64url')
  const haversack = await createServer({ data: folders.server, secret })

  const seeded = haversack.collection('demo', 'set-up')
  if (!(await seeded.get('sample-data'))) {
    await haversack.collection(SPACE, 'accounts').putMany(sampleAccounts())
    await seeded.put({ _id: 'sample-data' })
  }

  const app = new Hono()
    // With no real sign-in, another site must not get in by pointing its own name at this machine.
    .use(async (c, next) => {
      if (!['127.0.0.1', 'localhost'].includes(new URL(c.req.url).hostname)) return c.text('Loopback only.', 403)
      return next()
    })
    .route('/', standInSignIn(secret))
    .all('/sync/*', (c) => haversack.fetch(c.req.raw))
    .all('/apps/*', (c) => haversack.fetch(c.req.raw))
    .get('*', (c, next) => {
      c.header('cache-control', 'no-cache')
      return next()
    })
    .get('*', serveStatic({ root: folders.site }))

  return { fetch: app.fetch, close: haversack.close }
}
