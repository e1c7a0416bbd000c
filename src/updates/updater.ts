import { checkOptions } from '../arguments.ts'
import { every } from '../clock.ts'
import { LONGEST_WAIT } from '../pause.ts'
import { rangeOption } from './arguments.ts'
import { checkForUpdate } from './check.ts'
import type { UpdaterConfig } from './config.ts'
import { updaterClosed } from './errors.ts'
import type { Lifecycle } from './lifecycle.ts'
import type { Reporter } from './report.ts'
import { onTrial } from './state.ts'
import { pauser } from './trial-clock.ts'
import type { CheckResult, Updater, UpdaterStatus } from './types.ts'

const HOUR = 3_600_000

/** How a host shows the app. */
export interface Screen {
  /** The version of the page that holds this updater, if a page does. */
  readonly running?: string
  /** Called after a switch that the app asked for. */
  show(version: string, reload: boolean): void | Promise<void>
  /** Called at each confirmation of the current version, before old ones are removed. */
  confirmed?(): void | Promise<void>
  /** Called when the app says that it has started or cannot, whether or not it is on trial. */
  tell?(news: 'confirmed' | 'failed'): Promise<void>
  /** Stops or starts the trial's clock. */
  setPaused(paused: boolean): void
  close?(): void | Promise<void>
}

export async function statusOf(lifecycle: Lifecycle, page?: string): Promise<UpdaterStatus> {
  const state = await lifecycle.state()
  const { current: version, good: lastGood, pending, blocked, rolledBack } = state
  const label = (await lifecycle.bundleStore.bundle(version))?.label
  const builtIn = lifecycle.host.builtIn.version
  const confirmed = [...new Set([...state.confirmed, lastGood])]
  const running = page ?? version
  const next = pending === undefined ? undefined : await lifecycle.bundleStore.bundle(pending)
  const waiting = { pending, pendingLabel: next?.label, downloadSize: next?.downloadSize }
  const trial = onTrial(state)
  return { version, label, trial, running, lastGood, builtIn, ...waiting, confirmed, blocked, rolledBack }
}

export function updaterOn(lifecycle: Lifecycle, config: UpdaterConfig, screen: Screen): Updater {
  const closed = new AbortController()
  let checking: Promise<CheckResult> | undefined
  let reporter: Reporter | undefined
  // Nothing waits for this code: in a bundle it may load only after the app's top-level `await`. The reports keep.
  if (config.report) {
    import('./report.ts')
      .then(({ startReporting }) => {
        if (!closed.signal.aborted) reporter = startReporting(lifecycle, config)
      })
      .catch(() => {})
  }

  function refuseIfClosed(): void {
    if (closed.signal.aborted) throw closed.signal.reason
  }

  function check(): Promise<CheckResult> {
    checking ??= checkForUpdate(lifecycle, config, closed.signal).finally(() => {
      checking = undefined
      reporter?.flush()
    })
    return checking
  }

  function watch(options: { interval?: number } = {}): () => void {
    refuseIfClosed()
    checkOptions(options, 'watch', ['interval'])
    const interval = rangeOption(options.interval ?? HOUR, 'interval', 1, LONGEST_WAIT)
    const watching = new AbortController()
    const { signal } = watching
    const report = (error: Error) => signal.aborted || lifecycle.events.emit('error', error)
    const look = () => signal.aborted || check().catch(report)
    const hear = async (version: string) => {
      // A check under way may have asked before the deploy.
      await checking?.catch(() => {})
      const { current, pending } = await lifecycle.state()
      if (version !== (pending ?? current)) look()
    }
    const stopTimer = every(lifecycle.clock, interval, look)
    const stop = () => {
      stopTimer()
      watching.abort()
      closed.signal.removeEventListener('abort', stop)
    }
    closed.signal.addEventListener('abort', stop)
    look()
    lifecycle
      .currentBundle()
      .then((current) => config.source.listen?.(current, (version) => hear(version).catch(report), signal))
      .catch(report)
    return stop
  }

  return {
    check,
    watch,
    status: () => statusOf(lifecycle, screen.running),
    on: (name, listener) => lifecycle.events.on(name, listener),
    async activate(options = {}) {
      refuseIfClosed()
      checkOptions(options, 'activate', ['reload'])
      const version = await lifecycle.activate()
      if (version) await screen.show(version, options.reload !== false)
      return version !== undefined
    },
    async confirm() {
      refuseIfClosed()
      const isCurrent = await lifecycle.confirm(screen.running)
      await screen.tell?.('confirmed')
      if (!isCurrent) return
      await screen.confirmed?.()
      await lifecycle.removeUnused()
    },
    pause: pauser(screen.setPaused),
    async fail() {
      refuseIfClosed()
      const ended = await lifecycle.endTrial(screen.running ?? (await lifecycle.state()).current, 'failed')
      await screen.tell?.('failed')
      if (ended) await screen.show((await lifecycle.state()).current, true)
      return ended
    },
    async reset() {
      refuseIfClosed()
      await lifecycle.reset()
      await lifecycle.removeUnused()
      const { version } = lifecycle.host.builtIn
      if (version !== screen.running) await screen.show(version, true)
    },
    async close() {
      closed.abort(updaterClosed())
      await checking?.catch(() => {})
      await screen.close?.()
      await reporter?.close()
      await lifecycle.host.lock('state', async () => {})
    },
  }
}
