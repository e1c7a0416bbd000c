import { type HaversackError, messageOf } from '../../../errors.ts'
import { CONTROL_FOLDER } from '../../bundle.ts'
import { plainAnswer } from '../../serving/respond.ts'
import { statusOf } from '../../updater.ts'
import type { App } from './app.ts'

export const CONTROL = `/${CONTROL_FOLDER}/`

export const pageScriptUrl = (version: string): string => `${CONTROL}page.js?version=${encodeURIComponent(version)}`

/** Runs first in each page. It defines `haversackUpdater`, and reloads the page when told to. */
const PAGE_SCRIPT = `(() => {
  const query = new URL(document.currentScript.src).search + '&page=' + Math.random()
  const address = (name) => location.origin + '${CONTROL}' + name + query
  const failure = ({ code, message }) => Object.assign(new Error(message), { name: 'HaversackError', code })
  const call = async (name, more = '') => {
    const { result, error } = await (await fetch(address(name) + more, { method: 'POST' })).json()
    if (error) throw failure(error)
    return result
  }
  const report = () => call('visibility', '&hidden=' + document.hidden).catch(() => {})
  const listeners = new Set()
  const listen = () => {
    const line = new WebSocket(address('events').replace('http', 'ws'))
    line.onclose = () => setTimeout(listen, 1000)
    line.onmessage = ({ data }) => {
      const [name, event] = JSON.parse(data)
      if (name === 'open') report()
      if (name === 'reload') location.reload()
      for (const entry of [...listeners]) if (entry.name === name) entry.listener(name === 'error' ? failure(event) : event)
    }
  }
  listen()
  document.addEventListener('visibilitychange', report)
  window.haversackUpdater = {
    check: () => call('check'),
    activate: (options) => call('activate', '&reload=' + (options?.reload !== false)),
    confirm: () => call('confirm'),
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
  const { updater, lifecycle, pages, settings } = app
  const name = url.pathname.slice(CONTROL.length)
  const [version = '', page = '', hidden, reload] = ['version', 'page', 'hidden', 'reload'].map(
    (key) => url.searchParams.get(key) ?? undefined,
  )
  if (request.method === 'GET' && name === 'page.js') {
    const headers = { 'content-type': 'text/javascript', 'cache-control': 'no-store' }
    return new Response(PAGE_SCRIPT + (settings.source.pageScript ?? ''), { headers })
  }
  const calls = new Map<string, () => unknown>([
    ['check', updater.check],
    ['status', () => statusOf(lifecycle, version)],
    ['activate', () => updater.activate({ reload: reload !== 'false' })],
    ['confirm', async () => void ((await lifecycle.confirm(version)) && (await lifecycle.sweep()))],
    ['visibility', () => pages.setHidden(page, hidden === 'true')],
  ])
  const call = request.method === 'POST' ? calls.get(name) : undefined
  if (!call) return plainAnswer(404, 'Not found.')
  try {
    return Response.json({ result: await call() })
  } catch (error) {
    return Response.json({ error: errorFields(error) }, { status: 500 })
  }
}
