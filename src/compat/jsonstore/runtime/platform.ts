import type { Bytes } from '../../../encoding.ts'
import type { Host } from '../../../store/host.ts'

/** What the face needs from the platform that its package entry was built for. */
export interface Platform {
  readonly host: Host
  /** Tells the page's listeners how a call ended. */
  fireEvent?(type: string, values: unknown[]): void
  /** Where IBM's web build kept its data. */
  legacyStorage?(): Storage | undefined
  /** Gives `undefined` for a file that does not exist. */
  readFile?(path: string): Promise<Bytes | undefined>
}
