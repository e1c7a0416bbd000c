import type { Fetch } from './http.ts'
import type { UpdateSource } from './source.ts'

export interface UpdaterOptions {
  source: UpdateSource
  /** The milliseconds in the foreground that a new release has to call `confirm`. 20,000 unless given. */
  startupTimeout?: number
  /** With `false`, a pending release waits for `activate`. Otherwise the next start or reload switches to it. */
  autoActivate?: boolean
  /** A request fails after this many milliseconds with no byte. 30,000 unless given. */
  requestTimeout?: number
  /** How often a request is tried again, with growing delays. 4 unless given. */
  retries?: number
  /** A larger release is refused. 1 GiB unless given. */
  maxBytes?: number
  /** Tells the server of downloads, confirmations and rollbacks, with nothing that identifies a person. */
  report?: boolean
  /** For a proxy, for headers of your own, or for native HTTP. */
  fetch?: Fetch
}

export interface CheckResult {
  status: 'up-to-date' | 'ready' | 'incompatible' | 'blocked'
  version: string
  /** What `publish --label` called it. */
  label?: string
}

export interface Rollback {
  /** The version that was left. */
  version: string
  /** It did not confirm, it has lost files, it called `fail`, or the app called `reset` during its trial. */
  reason: 'unconfirmed' | 'damaged' | 'failed' | 'reset'
}

export interface UpdaterStatus {
  /** The current version, which the next page load gets. */
  version: string
  label?: string
  /** Whether it still has to be confirmed. */
  trial: boolean
  /** The version of the page that asks, which lags in a tab left open across a switch. Outside a page, `version`. */
  running: string
  lastGood: string
  builtIn: string
  pending?: string
  pendingLabel?: string
  /** The bytes that were fetched for the pending release, packed and as deltas, by the check that completed it. */
  downloadSize?: number
  /** The last hundred versions that are known to start. */
  confirmed: string[]
  blocked: string[]
  /** The last rollback, until the next switch. One that happens at start comes before any listener. */
  rolledBack?: Rollback
}

/** Counts the files that were missing, by their full size. */
export interface DownloadProgress {
  version: string
  files: number
  totalFiles: number
  bytes: number
  totalBytes: number
}

export interface UpdaterEvents {
  progress: DownloadProgress
  /** A release has become pending. */
  ready: { version: string; label?: string }
  activate: { version: string }
  confirm: { version: string }
  rollback: Rollback
  /** A check that `watch` began has failed. */
  error: Error
}

/** What a page may ask of an updater, wherever that runs. */
export interface PageUpdater {
  /** Downloads a new release if there is one. Calls that overlap share one check. */
  check(): Promise<CheckResult>
  /** Makes the pending release current, on trial, and reloads the app. Gives `false` if none is pending. */
  activate(options?: { reload?: boolean }): Promise<boolean>
  /** Says that the app has started. Call it at every start. */
  confirm(): Promise<void>
  /**
   * Stops the trial's clock while the app waits for its user. Returns the function that starts it again.
   *
   * @example
   * const resume = updater.pause()
   * const password = await askForPassword().finally(resume)
   */
  pause(): () => void
  /**
   * Ends the trial now with a strike, and reloads the last good version. Gives `false` if this version is not on trial.
   *
   * @example
   * await start().catch(() => updater.fail())
   */
  fail(): Promise<boolean>
  /**
   * Goes back to the built-in app and reloads it. What is pending is dropped, and every block is lifted.
   *
   * @example
   * repairButton.onclick = () => updater.reset()
   */
  reset(): Promise<void>
  status(): Promise<UpdaterStatus>
  /** Returns the function that stops listening. */
  on<Name extends keyof UpdaterEvents>(event: Name, listener: (event: UpdaterEvents[Name]) => void): () => void
}

export interface Updater extends PageUpdater {
  /** Checks now, then every `interval` milliseconds (an hour unless given), and when a Meteor server tells of a deploy. */
  watch(options?: { interval?: number }): () => void
  /** Stops downloads, timers and servers. */
  close(): Promise<void>
}
