import { type CallSite, DEFAULT_USER } from '../errors.ts'
import { runIsolated } from '../promise.ts'
import type { AnalyticsEvent, FileInfo } from '../types/store.ts'

/** Off until an `init` asks for it, and then on until one turns it off. */
export class Analytics {
  enabled = false
  listener: ((event: AnalyticsEvent) => void) | undefined
  #hasReportedFiles = false

  operation({ src, collection, username }: CallSite, startTime: number, code: number): void {
    if (!this.enabled) return
    const user = username || DEFAULT_USER
    this.#emit({ type: 'operation', operation: src, collection, username: user, startTime, endTime: Date.now(), code })
  }

  /** Once in a run. A failure here is no reason to fail the `init`. */
  async files(describe: () => Promise<FileInfo[]>): Promise<void> {
    if (!this.enabled || !this.listener || this.#hasReportedFiles) return
    const files = await describe().catch(() => undefined)
    this.#hasReportedFiles = files !== undefined
    if (files) this.#emit({ type: 'fileInfo', files })
  }

  #emit(event: AnalyticsEvent): void {
    runIsolated(() => this.listener?.(event))
  }
}
