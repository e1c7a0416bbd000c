import { pause } from '../../../pause.ts'
import { MANIFEST_FILE } from '../../format/manifest.ts'
import { timeoutSignal } from './timeout.ts'

/** A navigation waits this long to learn whether a proxy wants a sign-in. */
const WAIT_MS = 800
const GIVE_UP_MS = 15_000

const isRefusal = ({ type, status }: Response) => type === 'opaqueredirect' || [401, 403, 407].includes(status)

/** Whether a proxy answers in place of the site. Rejects if nothing answers in time. */
export async function isSignedOut(root: string, milliseconds: number): Promise<boolean> {
  const init = { method: 'HEAD', cache: 'no-store', redirect: 'manual', signal: timeoutSignal(milliseconds) } as const
  const response = await fetch(root + MANIFEST_FILE, init)
  return isRefusal(response) || (response.ok && response.headers.get('content-type')?.startsWith('text/html') === true)
}

/**
 * Lets navigations through to a proxy that stands before the site and wants a sign-in. Its pages may have any address,
 * so the sign is that it will not hand out the site's list of files.
 */
export class SignIn {
  readonly #root: string
  #asking: Promise<void> | undefined
  #signedOut = false
  #suspected = false
  /** Set while the last question has gone unanswered, so that a stalled connection delays only one navigation. */
  #stalled = false

  constructor(root: string) {
    this.#root = root
  }

  /** Hears how a request of the app went. A redirect to another origin's sign-in looks like a failure. */
  note(response: Response | undefined): void {
    if (!response || response.redirected || isRefusal(response)) this.#suspected = true
  }

  /** Never rejects. */
  ask(): Promise<void> {
    this.#asking ??= isSignedOut(this.#root, GIVE_UP_MS)
      .then((signedOut) => {
        this.#signedOut = signedOut
        this.#suspected = this.#stalled = false
      })
      .catch(() => {
        this.#signedOut = false
      })
      .finally(() => (this.#asking = undefined))
    return this.#asking
  }

  /** Opening the app at one of its own pages waits for nothing, unless there is reason to doubt the session. */
  async isWanted({ cache }: Request, namesFile: boolean): Promise<boolean> {
    const isReload = cache === 'no-cache' || cache === 'reload'
    if (namesFile && !isReload && !this.#suspected && !this.#signedOut) return false
    const answered = new AbortController()
    const asking = this.ask().then(() => answered.abort())
    if (!this.#stalled) await Promise.race([asking, pause(WAIT_MS, answered.signal)])
    this.#stalled = !answered.signal.aborted && !this.#signedOut
    return this.#signedOut
  }
}
