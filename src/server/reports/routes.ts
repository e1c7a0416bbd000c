import { type Context, Hono } from 'hono'
import { HTTPException } from 'hono/http-exception'
import type { Clock } from '../../clock.ts'
import { capped, chunksOf, textOf } from '../../updates/bytes.ts'
import type { Announcement } from '../../updates/format/channel.ts'
import { LARGEST_REPORTS } from '../../updates/format/report.ts'
import { announcementOf } from '../releases/channels.ts'
import { appIn, channelIn, requirePublisher } from '../releases/request.ts'
import type { ReleaseStore } from '../releases/storage.ts'
import { rateLimiter } from '../sync/rate-limit.ts'
import type { Authenticate } from '../tokens.ts'
import { offeredIn } from './halts.ts'
import { isVersion, parseReports } from './parse.ts'
import type { Rollouts } from './service.ts'

interface Parts {
  readonly store: ReleaseStore
  readonly rollouts: Rollouts
  readonly authenticate: Authenticate
  readonly reportLimit: number
  readonly clock: Clock
}

const NO_STORE = { 'cache-control': 'no-store' }

/** Anyone may send reports. Reading them, halting and resuming take a token that may publish the app. */
export function reportRoutes({ store, rollouts, authenticate, reportLimit, clock }: Parts): Hono {
  const secondsToWait = rateLimiter(reportLimit, clock)

  async function headOf(c: Context): Promise<Announcement> {
    const head = await announcementOf(store, channelIn(c))
    if (head) return head
    throw new HTTPException(404, { message: 'Nothing has been published on this channel.' })
  }

  async function publishersHead(c: Context): Promise<Announcement> {
    await requirePublisher(authenticate, c, appIn(c))
    return headOf(c)
  }

  function versionIn(c: Context): string {
    const version = c.req.param('version')
    if (isVersion(version)) return version
    throw new HTTPException(404, { message: 'A version has 16 hex digits.' })
  }

  async function receive(c: Context): Promise<Response> {
    const head = await headOf(c)
    // By app, since nothing tells one sender from the next.
    const wait = secondsToWait(head.app)
    if (wait > 0) return c.text('Too many reports.\n', 429, { 'retry-after': String(wait) })
    const tooLong = () => new HTTPException(413, { message: `The reports are over ${LARGEST_REPORTS} bytes.` })
    if (Number(c.req.header('content-length')) > LARGEST_REPORTS) throw tooLong()
    await rollouts.receive(head, parseReports(await textOf(capped(chunksOf(c.req.raw.body), LARGEST_REPORTS, tooLong))))
    return c.body(null, 204)
  }

  return new Hono()
    .post('/apps/:app/reports/:channel', (c) => {
      // A page must see a refusal too, or it would take it for an outage.
      c.header('access-control-allow-origin', '*')
      return receive(c).catch((error) => {
        if (error instanceof HTTPException) return c.text(`${error.message}\n`, error.status)
        throw error
      })
    })
    .get('/apps/:app/reports/:channel', async (c) =>
      c.json({ releases: await rollouts.releases(await publishersHead(c)) }, 200, NO_STORE),
    )
    .get('/apps/:app/reports/:channel/:version', async (c) =>
      c.json({ hours: await rollouts.hours({ ...(await publishersHead(c)), version: versionIn(c) }) }, 200, NO_STORE),
    )
    .put('/apps/:app/halts/:channel/:version', async (c) => {
      const [head, version] = [await publishersHead(c), versionIn(c)]
      if (!offeredIn(head, version))
        throw new HTTPException(404, { message: 'The channel does not offer this version.' })
      await rollouts.halt(head, version)
      return c.body(null, 204)
    })
    .delete('/apps/:app/halts/:channel/:version', async (c) => {
      await rollouts.resume({ ...(await publishersHead(c)), version: versionIn(c) })
      return c.body(null, 204)
    })
}
