// What pages and their guard scripts ask of the service worker.
import { isRecord } from '../../../arguments.ts'
import { plainAnswer } from '../../serving/respond.ts'
import type { Pins } from './pins.ts'
import { type PageEvent, PROTOCOL, type VersionAnswer } from './shared.ts'
import { fetchPageHeaders } from './site.ts'
import type { Trials } from './worker-trials.ts'
import type { FetchEvent } from './worker-types.ts'

// Safari has `Response.json` only from 17.
const json = (value: object) => new Response(JSON.stringify(value), { headers: { 'cache-control': 'no-store' } })

export async function answerControl(trials: Trials, pins: Pins, event: FetchEvent, root: string): Promise<Response> {
  const { pathname, searchParams: query } = new URL(event.request.url)
  const name = pathname.slice(pathname.lastIndexOf('/') + 1)
  const pin = await pins.of(event.clientId)
  if (name === 'page-headers') return json({ headers: await fetchPageHeaders(root) })
  if (name === 'version') {
    if (pin) await trials.created(pin, query.has('protocol'))
    // This page turns out to be the app, so its clock starts now.
    if (pin && !pin.stage) event.waitUntil(trials.watch(pin))
    return json({ version: pin?.version, assumed: pin?.assumed, protocol: PROTOCOL } satisfies VersionAnswer)
  }
  if (pin && name === 'guard.js') {
    const headers = { 'content-type': 'text/javascript', 'cache-control': 'no-store' }
    return new Response(await trials.guard(pin), { headers })
  }
  if (pin && name === 'expire' && pin.version === query.get('version')) {
    return new Response(null, { status: (await trials.expire(pin.version, pin.client)) ? 205 : 204 })
  }
  if (!pin || name !== 'tell') return plainAnswer(404, 'Not found.')
  const rest = await trials.hear(pin, query.get('news') as PageEvent)
  event.waitUntil(rest())
  return new Response(null, { status: 204 })
}

/** The app may send its worker messages of its own, which are not for us. */
export async function hearGuard(pins: Pins, data: unknown): Promise<void> {
  if (!isRecord(data) || typeof data.haversack !== 'string' || typeof data.client !== 'string') return
  await pins.update(data.client, data.haversack === 'threw' ? { failed: true } : { shown: data.haversack === 'shown' })
}
