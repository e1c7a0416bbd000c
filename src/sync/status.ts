import { type ErrorCode, HaversackError } from '../errors.ts'
import { observable, type Sink } from '../observable.ts'
import { tabChannel } from './hosts/browser.ts'
import type { SyncStatus } from './types.ts'

type Shared = Omit<SyncStatus, 'error'> & { error?: { code: ErrorCode; message: string } | undefined }

/** The status of a sync. Where tabs share a store, all show that of whichever last did something. */
export class Status {
  current: SyncStatus = {
    state: 'idle',
    error: undefined,
    pending: 0,
    pushed: 0,
    pulled: 0,
    conflicts: 0,
    rejected: 0,
    lastSyncedAt: undefined,
  }
  #sink: Sink<SyncStatus> | undefined
  #tellTabs: ((status: Shared | 'ask') => void) | undefined

  readonly observable = observable<SyncStatus>(
    (sink) => {
      this.#sink = sink
      sink.next(this.current)
      return () => {
        this.#sink = undefined
      }
    },
    true,
    () => (status) => ({ ...status }),
  )

  shareWithTabs(name: string, isLeading: () => boolean, stop: AbortSignal): void {
    const receive = (message: Shared | 'ask') => {
      if (message === 'ask') return isLeading() && this.#share()
      this.updateHere({
        ...message,
        error: message.error && new HaversackError(message.error.code, message.error.message),
      })
    }
    this.#tellTabs = tabChannel(name, receive, stop)
    this.#tellTabs('ask')
  }

  update(changes: Partial<SyncStatus>): void {
    if (this.updateHere(changes)) this.#share()
  }

  /** Gives whether anything changed. `lastSyncedAt` is kept unless a time is given. */
  updateHere(changes: Partial<SyncStatus>): boolean {
    const { current } = this
    return this.#show({ ...current, ...changes, lastSyncedAt: changes.lastSyncedAt ?? current.lastSyncedAt })
  }

  #share(): void {
    const { error } = this.current
    this.#tellTabs?.({ ...this.current, error: error && { code: error.code, message: error.message } })
  }

  #show(status: SyncStatus): boolean {
    const { current } = this
    if (
      current.state === 'stopped' ||
      Object.entries(status).every(([key, value]) => current[key as keyof SyncStatus] === value)
    )
      return false
    this.current = status
    this.#sink?.next(status)
    return true
  }
}
