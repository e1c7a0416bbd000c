import { type HaversackError, messageOf } from '../../../errors.ts'
import { noteAppPage } from '../../app-pages.ts'
import { CONTROL_FOLDER } from '../../bundle.ts'
import { plainAnswer } from '../../serving/respond.ts'
import { statusOf } from '../../updater.ts'
import type { App } from './app.ts'

export const CONTROL = `/${CONTROL_FOLDER}/`

/** `page` tells one load of a page from the next, and `path` is its file. */
export const pageScriptUrl = (version: string, page: string, path: string): string =>
  `${CONTROL}page.js?${new URLSearchParams({ version, page, path })}`

/** Runs first in each page. It defines `haversackUpdater`, and reloads the page when told to. */
const PAGE_SCRIPT = `(() => {
  const query = new URL(document.currentScript.src).search
  const address = (name) => location.origin + '${CONTROL}' + name + query
  const failure = ({ code, message }) => Object.assign(new Error(message), { name: 'HaversackError', code })
  const call = async (name, more = '') => {
    const { result, error } = await (await fetch(address(name) + more, { method: 'POST' })).json()
    if (error) throw failure(error)
    return result
  }
  const pauses = new Set()
  let [left, reports] = [false, 0]
  const report = () => {
    const hidden = document.hidden || left || pauses.size > 0
    fetch(address('visibility') + '&hidden=' + hidden + '&count=' + ++reports, { method: 'POST', keepalive: true }).catch(() => {})
  }
  let leaving
  addEventListener('beforeunload', () => (leaving = location.pathname + location.search))
  const listeners = new Set()
  const listen = () => {
    const line = new WebSocket(address('events').replace('http', 'ws'))
    line.onclose = () => setTimeout(listen, 1000)
    line.onmessage = ({ data }) => {
      const [name, event] = JSON.parse(data)
      if (name === 'open') report()
      if (name === 'leaving?') line.send(event === leaving), (leaving = undefined)
      if (name === 'reload') location.reload()
      for (const entry of [...listeners]) if (entry.name === name) entry.listener(name === 'error' ? failure(event) : event)
    }
  }
  listen()
  report()
  document.addEventListener('visibilitychange', report)
  addEventListener('pagehide', () => ((left = true), report()))
  addEventListener('pageshow', () => ((left = false), report()))
  window.haversackUpdater = {
    check: () => call('check'),
    activate: (options) => call('activate', '&reload=' + (options?.reload !== false)),
    confirm: () => call('confirm'),
    pause() {
      const own = {}
      pauses.add(own)
      report()
      return () => void (pauses.delete(own) && report())
    },
    fail: () => call('fail'),
    reset: () => call('reset'),
    status: () => call('status'),
    on(name, listener) {
      const entry = { name, listener }
      listeners.add(entry)
      return () => void listeners.delete(entry)
    },
  }
})();
`

export const errorFields = (error: unknown) => ({ code: (error as HaversackError).code, message: messageOf(error) })

/** Answers what the page script asks. */
export async function answerControl(app: App, request: Request, url: URL): Promise<Response> {
  const { updater, lifecycle, pages, config } = app
  const name = url.pathname.slice(CONTROL.length)
  const [version = '', page = '', path, hidden, count, reload] = [
    'version',
    'page',
    'path',
    'hidden',
    'count',
    'reload',
  ].map((key) => url.searchParams.get(key) ?? undefined)
  if (request.method === 'GET' && name === 'page.js') {
    const headers = { 'content-type': 'text/javascript', 'cache-control': 'no-store' }
    return new Response(PAGE_SCRIPT + (config.source.pageScript ?? ''), { headers })
  }
  async function confirm(): Promise<void> {
    if (path) await noteAppPage(lifecycle.host.storage, path)
    if (await lifecycle.confirm(version)) await lifecycle.removeUnused()
  }
  const calls = new Map<string, () => unknown>([
    ['check', updater.check],
    ['status', () => statusOf(lifecycle, version)],
    ['activate', () => updater.activate({ reload: reload !== 'false' })],
    ['confirm', confirm],
    ['fail', () => lifecycle.endTrial(version, 'failed')],
    ['reset', updater.reset],
    ['visibility', () => pages.setHidden(page, hidden === 'true', Number(count))],
  ])
  const call = request.method === 'POST' ? calls.get(name) : undefined
  if (!call) return plainAnswer(404, 'Not found.')
  try {
    return Response.json({ result: await call() })
  } catch (error) {
    return Response.json({ error: errorFields(error) }, { status: 500 })
  }
}
