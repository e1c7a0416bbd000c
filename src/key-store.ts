/**
 * Holds one key record per store. A record is a short JSON text in which the data key is wrapped by the password,
 * so it is no secret by itself, but the store cannot be opened without it.
 */
export interface KeyStore {
  /** The record, or `undefined` when there is none. A failure to read must reject: it is not the same as none. */
  get(storeName: string): Promise<string | undefined>
  /** Replaces the record in one step, and resolves once it would survive a power cut. */
  set(storeName: string, record: string): Promise<void>
  /** Succeeds when there is no record. */
  delete(storeName: string): Promise<void>
  /** Set where records survive uninstalling the app, as in the iOS keychain: one with no store file is then stale. */
  readonly outlivesData?: boolean
}
