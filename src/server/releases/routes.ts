import { type Context, Hono } from 'hono'
import { HTTPException } from 'hono/http-exception'
import type { Clock } from '../../clock.ts'
import { utf8 } from '../../encoding.ts'
import { HaversackError } from '../../errors.ts'
import { capped, chunksOf, textOf } from '../../updates/bytes.ts'
import { LARGEST_CHANNEL, readAnnouncement } from '../../updates/format/channel.ts'
import { splitHaltMark, withHaltMark } from '../../updates/format/halt-mark.ts'
import { APP_ID, CHANNEL_NAME, layout, packedLimit } from '../../updates/format/layout.ts'
import { versionOf } from '../../updates/format/manifest.ts'
import { LARGEST_PATCH } from '../../updates/format/patch.ts'
import { ONE_YEAR, respond } from '../../updates/serving/respond.ts'
import type { Rollouts } from '../reports/service.ts'
import type { Authenticate } from '../tokens.ts'
import { moveChannel } from './channels.ts'
import { prune } from './prune.ts'
import { readText } from './published.ts'
import { appIn, requirePublisher } from './request.ts'
import type { ReleaseStore } from './storage.ts'
import { LARGEST_FILE, matchingHash } from './upload.ts'

const NAME = new RegExp(
  `^/(?<name>apps/(?<app>${APP_ID})/(?:channels/(?<channel>${CHANNEL_NAME})\\.txt` +
    `|history/(?<pastChannel>${CHANNEL_NAME})/(?<sequence>\\d{1,15})\\.txt` +
    '|files/(?<hash>[0-9a-f]{64})\\.bin|patches/[0-9a-f]{16}-(?<target>[0-9a-f]{16})\\.bin))$',
)

type Named = { name: string; app: string } & Partial<
  Record<'channel' | 'pastChannel' | 'sequence' | 'hash' | 'target', string>
>

const named = (c: Context) => NAME.exec(c.req.path)?.groups as Named | undefined

function bodyOf({ req }: Context, limit: number) {
  const tooLong = () => new HaversackError('LIMIT_EXCEEDED', `The upload is over ${limit} bytes.`)
  if (Number(req.header('content-length')) > limit) throw tooLong()
  return capped(chunksOf(req.raw.body), limit, tooLong)
}

const conflict = () =>
  new HTTPException(409, { message: 'The channel has changed meanwhile. Look at its releases, and try again.' })

/** Anyone may read releases, as from a file host. Writing takes a token for the app. */
export function releaseRoutes(
  storage: ReleaseStore,
  rollouts: Rollouts,
  authenticate: Authenticate,
  clock: Clock,
): Hono {
  async function servedChannel(app: string, channel: string): Promise<string> {
    const text = await textOf(storage.read(layout.channel(app, channel)))
    // What this server cannot read goes out as it is, as from any file host.
    const head = await readAnnouncement(text, { app, channel }, 'unverified').catch(() => undefined)
    return head ? withHaltMark(text, await rollouts.halted(head)) : text
  }

  /** An updater that does not know the halt mark can start no download without the manifest or a patch. */
  async function isWithheld(c: Context, { app, hash, target }: Named): Promise<boolean> {
    const version = target ?? (hash && versionOf(hash))
    if (!version || !(await rollouts.isWithheld(app, version))) return false
    return requirePublisher(authenticate, c, app).then(
      () => false,
      () => true,
    )
  }

  /** A channel moves one number at a time, and only to a release whose files are all there. */
  async function announce(text: string, app: string, channel: string): Promise<void> {
    const name = layout.channel(app, channel)
    const { sequence, release, fallback } = await readAnnouncement(text, { app, channel }, 'unverified')
    const before = await readText(storage, name)
    const last = before === undefined ? undefined : await readAnnouncement(before, { app, channel }, 'unverified')
    if (last && sequence !== last.sequence + 1) throw conflict()
    const needs = fallback ? [release, fallback] : [release]
    if (!(await moveChannel(storage, { app, channel, expected: before, next: text, needs }, clock))) throw conflict()
  }

  return new Hono()
    .get('/apps/:app/permission', async (c) => {
      await requirePublisher(authenticate, c, c.req.param('app'))
      return c.body(null, 204, { 'cache-control': 'no-store' })
    })
    .post('/apps/:app/prune', async (c) => {
      const app = appIn(c)
      await requirePublisher(authenticate, c, app)
      const { keep = '', 'dry-run': dryRun } = c.req.query()
      if (!/^[1-9]\d{0,8}$/.test(keep)) throw new HTTPException(400, { message: '`keep` must be 1 or more.' })
      const pruned = await prune(storage, app, { keep: Number(keep), dryRun: dryRun !== undefined }, clock)
      if (dryRun === undefined) await rollouts.forget(app, pruned.versions)
      return c.json(pruned)
    })
    .options('/apps/*', (c) =>
      c.body(null, 204, {
        'access-control-allow-origin': '*',
        'access-control-allow-headers': '*, authorization',
        'access-control-max-age': '86400',
      }),
    )
    .get('/apps/*', async (c, next) => {
      const file = named(c)
      if (!file) return next()
      const { name, app, channel, hash } = file
      const size = (await isWithheld(c, file)) ? undefined : await storage.size(name)
      const anyOrigin = { 'access-control-allow-origin': '*' }
      if (size === undefined) return c.text('Not found.\n', 404, { ...anyOrigin, 'cache-control': 'no-store' })
      const headers = {
        ...anyOrigin,
        'content-type': name.endsWith('.txt') ? 'text/plain' : 'application/octet-stream',
        'cache-control': hash ? `${ONE_YEAR}, immutable` : 'no-cache',
      }
      // A channel may be replaced between the look at its size and the read.
      if (channel) return c.body(await servedChannel(app, channel), 200, headers)
      const etag = hash?.slice(0, 16) ?? String(size)
      return respond(c.req.raw, { size, etag, headers, read: (start, end) => storage.read(name, start, end) })
    })
    .put('/apps/*', async (c, next) => {
      const file = named(c)
      if (!file) return next()
      const { name, app, channel, pastChannel, sequence, hash } = file
      await requirePublisher(authenticate, c, app)
      if (hash) await storage.write(name, matchingHash(bodyOf(c, packedLimit(LARGEST_FILE)), hash))
      else if (channel) await announce(await textOf(bodyOf(c, LARGEST_CHANNEL)), app, channel)
      else if (pastChannel) {
        // A publisher that does not know the halt mark sends it back.
        const { text } = splitHaltMark(await textOf(bodyOf(c, LARGEST_CHANNEL)))
        const past = await readAnnouncement(text, { app, channel: pastChannel }, 'unverified')
        const held = (await readText(storage, name)) ?? (await readText(storage, layout.channel(app, pastChannel)))
        if (String(past.sequence) !== sequence || held !== text) throw conflict()
        await storage.write(name, [utf8(text)])
      } else await storage.write(name, bodyOf(c, LARGEST_PATCH))
      return c.body(null, 204)
    })
}
