import { HTTPException } from 'hono/http-exception'
import { isPlainObject } from '../../arguments.ts'
import type { Authenticate, Bearer } from '../tokens.ts'

export const MAX_EVENTS_REQUEST_BYTES = 1_000_000
const MAX_SPACES = 1000

const isText = (value: unknown): value is string => typeof value === 'string'

function isListener(value: unknown): value is { token: string; spaces: string[] } {
  if (!isPlainObject(value) || !isText(value.token) || !/^[!-~]+$/.test(value.token)) return false
  return Array.isArray(value.spaces) && value.spaces.length > 0 && value.spaces.every(isText)
}

/** The spaces that a shared event stream is asked for, each with its own token's bearer. One refusal refuses all. */
export async function listenersOf(request: Request, authenticate: Authenticate): Promise<[string, Bearer][]> {
  const body: unknown = await request.json().catch(() => undefined)
  const listeners = isPlainObject(body) ? body.listeners : undefined
  if (!Array.isArray(listeners) || listeners.length === 0 || !listeners.every(isListener))
    throw new HTTPException(400, {
      message: 'The request is malformed: "listeners" must hold tokens with their spaces.',
    })
  if (listeners.reduce((count, { spaces }) => count + spaces.length, 0) > MAX_SPACES)
    throw new HTTPException(413, { message: `An event stream takes at most ${MAX_SPACES} spaces.` })
  const found: [string, Bearer][] = []
  for (const { token, spaces } of listeners) {
    const bearer = await authenticate(new Request(request.url, { headers: { authorization: `Bearer ${token}` } }))
    const granted = new Set(bearer.spaces)
    for (const space of spaces) {
      if (!granted.has(space)) throw new HTTPException(403, { message: 'A token is not for its space.' })
      found.push([space, bearer])
    }
  }
  return found
}
