import { utf8 } from '../../encoding.ts'
import { messageOf } from '../../errors.ts'
import type { ReleaseReport } from '../../server/reports/counts.ts'
import { type Chunks, chunksOf, streamOf } from '../../updates/bytes.ts'
import { layout } from '../../updates/format/layout.ts'
import { CliError } from '../errors.ts'
import type { ReleaseHost } from './host.ts'

export const TOKEN = 'HAVERSACK_TOKEN'

/** Gives up on a server that says nothing. An upload may take as long as it needs. */
const REQUEST_TIMEOUT_MS = 60_000

async function send(url: string, init: RequestInit, accepted: readonly number[]): Promise<Response> {
  let response: Response
  try {
    // The token is for this address alone, and a body that may be sent twice would be kept in memory.
    response = await fetch(url, { ...init, redirect: 'error' })
  } catch (error) {
    const cause = (error as Error).cause ?? error
    if (cause instanceof CliError) throw cause
    throw new CliError('failed', `${url} could not be reached: ${messageOf(cause) || messageOf(error)}.`, { cause })
  }
  if (accepted.includes(response.status)) return response
  const isOurs = response.headers.get('content-type') === 'text/plain' && response.status !== 404 && !response.ok
  const reason = isOurs ? (await response.text()).slice(0, 300).trim() : 'Is this the address of `haversack serve`?'
  const kind = [401, 403].includes(response.status) ? 'password' : 'failed'
  throw new CliError(kind, `${url} answered ${response.status}. ${reason}`)
}

/** The releases of a server. Reading works with any file host. */
export function remoteHost(root: string): ReleaseHost {
  /** A publisher may read halted releases too. The token stays back until the host has proved to be a server. */
  let reader = {}

  function authorization() {
    const token = process.env[TOKEN]?.trim()
    if (token && /^[\w.-]+$/.test(token)) return { authorization: `Bearer ${token}` }
    throw new CliError('password', `Set ${TOKEN} to a token from \`haversack token --publish\`.`)
  }
  const put = (name: string, content: Chunks, accepted: number[]) =>
    send(
      root + name,
      { method: 'PUT', headers: authorization(), body: streamOf(content), duplex: 'half' } as RequestInit,
      accepted,
    )

  async function askJson<T>(path: string, init: RequestInit, list: keyof T): Promise<T> {
    const response = await send(root + path, { ...init, headers: authorization() }, [200])
    const answer: T | undefined = await response.json().catch(() => undefined)
    if (answer && Array.isArray(answer[list])) return answer
    throw new CliError('failed', `${root + path} gave an unknown answer. Is this the address of \`haversack serve\`?`)
  }

  return {
    async requirePermission(app) {
      const init = { headers: authorization(), signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) }
      await send(`${root}apps/${app}/permission`, init, [204])
      reader = init.headers
    },
    prune: (app, { keep, dryRun }) =>
      askJson(`apps/${app}/prune?keep=${keep}${dryRun ? '&dry-run' : ''}`, { method: 'POST' }, 'versions'),
    async reports({ app, channel }) {
      const init = { signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) }
      return (await askJson<{ releases: ReleaseReport[] }>(layout.reports(app, channel), init, 'releases')).releases
    },
    async size(name) {
      const init = { method: 'HEAD', headers: reader, signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) }
      const response = await send(root + name, init, [200, 404])
      return response.ok ? Number(response.headers.get('content-length')) : undefined
    },
    async *read(name) {
      const { body } = await send(root + name, { cache: 'no-store', headers: reader }, [200])
      try {
        yield* chunksOf(body)
      } catch (cause) {
        throw new CliError('failed', `The connection broke while reading ${root + name}.`, { cause })
      }
    },
    write: async (name, content) => void (await put(name, content, [204])),
    // The server does the comparing, by sequence number.
    moveChannel: async ({ app, channel, next }) =>
      (await put(layout.channel(app, channel), [utf8(next)], [204, 409])).ok,
  }
}
