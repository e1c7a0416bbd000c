// The service worker: it starts the app offline, and holds the unlock during an update (see hand-over.ts).
import { serveApp } from 'haversack/service-worker'
import type { HandOverRequest, Unlock } from './hand-over.ts'

// TypeScript cannot load a worker's types beside those of a page.
declare const self: {
  skipWaiting(): Promise<void>
  onmessage(event: MessageEvent<HandOverRequest> & { waitUntil(work: Promise<unknown>): void }): void
}

serveApp({ network: ['/apps/', '/sync/'] })

// A new worker takes over at once, and offers the site's build as an update.
self.skipWaiting()

/** Long enough for a trial and its rollback. */
const HAND_OVER_MS = 90_000
const waiting = new Map<string, { unlock: Unlock; forget(): void }>()

self.onmessage = (event) => {
  const { data, ports } = event
  if (data.action === 'keep') {
    const forgotten = new Promise<void>((forget) => {
      waiting.set(data.ticket, { unlock: data.unlock, forget })
      setTimeout(forget, HAND_OVER_MS)
    })
    // This also keeps the browser from stopping the worker meanwhile.
    event.waitUntil(forgotten.then(() => waiting.delete(data.ticket)))
  }
  if (data.action === 'forget') waiting.get(data.ticket)?.forget()
  ports[0]?.postMessage(data.action === 'read' ? waiting.get(data.ticket)?.unlock : undefined)
}
