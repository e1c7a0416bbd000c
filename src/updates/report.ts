import { pause } from '../pause.ts'
import { hashOf } from './bytes.ts'
import type { UpdaterConfig } from './config.ts'
import { FORMAT } from './format/json.ts'
import { MOST_REPORTS, type Report } from './format/report.ts'
import type { Lifecycle } from './lifecycle.ts'
import { readRecord, writeRecord } from './records.ts'

const REPORTER = 'reporter'
const FIRST_DELAY = 2000
const LONGEST_DELAY = 1_800_000
/** How long `close` waits for reports under way. Those that do not make it go at the next start. */
const CLOSING_MS = 2000

export interface Reporter {
  /** Sends what is queued. It never rejects. */
  flush(): Promise<void>
  close(): Promise<void>
}

/** Never leaves the device. Only its hash with a version does, so the server can count a device but not follow it. */
function secretOf({ host }: Lifecycle): Promise<string> {
  return host.lock('state', async () => {
    const stored = await readRecord<{ secret: string }>(host.storage, REPORTER)
    const secret = stored?.secret ?? crypto.getRandomValues(new Uint32Array(4)).join()
    if (!stored) await writeRecord(host.storage, REPORTER, { secret })
    return secret
  })
}

/** Sends the outcomes that the state has noted, now and whenever there are more. The server ignores repeats. */
export function startReporting(lifecycle: Lifecycle, config: UpdaterConfig): Reporter {
  const { clock } = lifecycle
  const stopped = new AbortController()
  let sending = Promise.resolve()
  let waiting = false
  let failures = 0
  let cancelRetry: (() => void) | undefined

  async function post(reports: Report[]): Promise<Response> {
    const { fetch, requestTimeout, source } = config
    const request = new AbortController()
    const abort = () => request.abort()
    const cancelTimeout = clock.after(requestTimeout, abort)
    stopped.signal.addEventListener('abort', abort)
    try {
      // As plain text, it needs no preflight.
      const body = JSON.stringify({ format: FORMAT, reports })
      const anonymous = { credentials: 'omit', referrerPolicy: 'no-referrer' } as const
      return await fetch(source.reportUrl as string, { method: 'POST', body, ...anonymous, signal: request.signal })
    } finally {
      cancelTimeout()
      stopped.signal.removeEventListener('abort', abort)
      abort()
    }
  }

  /** Gives whether the queue has been dealt with. */
  async function send(): Promise<boolean> {
    const outcomes = ((await lifecycle.state()).outcomes ?? []).slice(0, MOST_REPORTS)
    if (outcomes.length === 0) return true
    const secret = await secretOf(lifecycle)
    const reports: Report[] = []
    for (const { event, version, reason, previous } of outcomes) {
      reports.push({ id: (await hashOf(`${secret} ${version}`)).slice(0, 32), version, event, reason, previous })
    }
    if (stopped.signal.aborted) return true
    // A 200 is a captive portal's page. What the server has refused, it would refuse again.
    if (![204, 400, 413].includes((await post(reports)).status)) return false
    const sent = new Set(outcomes.map((outcome) => JSON.stringify(outcome)))
    await lifecycle.change((state) => {
      state.outcomes = state.outcomes?.filter((outcome) => !sent.has(JSON.stringify(outcome)))
    })
    return true
  }

  async function attempt(): Promise<void> {
    waiting = false
    cancelRetry?.()
    if (stopped.signal.aborted) return
    failures = (await send().catch(() => false)) ? 0 : failures + 1
    if (failures === 0 || stopped.signal.aborted) return
    const delay = Math.min(LONGEST_DELAY, FIRST_DELAY * 2 ** (failures - 1)) * (0.5 + Math.random())
    cancelRetry = clock.after(delay, flush, { unref: true })
  }

  function flush(): Promise<void> {
    if (!waiting) sending = sending.then(attempt)
    waiting = true
    return sending
  }

  const stops = (['ready', 'confirm', 'rollback'] as const).map((name) => lifecycle.events.on(name, flush))
  globalThis.addEventListener?.('online', flush, { signal: stopped.signal })
  flush()

  return {
    flush,
    async close() {
      for (const stop of stops) stop()
      const grace = new AbortController()
      await Promise.race([sending, pause(CLOSING_MS, grace.signal, clock)])
      grace.abort()
      stopped.abort()
      cancelRetry?.()
    },
  }
}
