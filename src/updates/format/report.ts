/** What one request to `apps/APP/reports/CHANNEL` may hold. */
export const MOST_REPORTS = 32
export const LARGEST_REPORTS = 16 * 1024

export const REPORT_EVENTS = ['downloaded', 'confirmed', 'rolled-back'] as const

/** All that a device tells. */
export interface Report {
  /** 32 hex digits. A device has another for each release, so that its reports cannot be linked across them. */
  readonly id: string
  readonly version: string
  readonly event: (typeof REPORT_EVENTS)[number]
  /** Of a rollback. */
  readonly reason?: string
  /** Of a confirmation: the version that the device leaves. */
  readonly previous?: string
}
