import { HTTPException } from 'hono/http-exception'
import { isPlainObject } from '../../arguments.ts'
import { hasCode } from '../../errors.ts'
import { LIMITS } from '../../query/limits.ts'
import { hasLoneSurrogate } from '../../query/stored-text.ts'
import {
  MAX_BATCH,
  MAX_OTHERS,
  MAX_PAGE,
  MAX_SKIPPED,
  type Mutation,
  type Position,
  type PullRequest,
  type VerifyRequest,
} from '../../sync/protocol.ts'
import { isRange, isVersion } from '../../sync/replies.ts'
import { checkBody } from './bodies.ts'
import { type BodyText, parseEnvelope, TOO_LARGE, timeSlices } from './json-text.ts'

export interface ParsedMutation extends Omit<Mutation, 'body'> {
  /** As it is stored. */
  readonly body: string
  /** Why no device could store the document. */
  readonly fault?: string
}

export interface ParsedPush {
  readonly seen: string | null
  readonly mutations: ParsedMutation[]
  readonly ordered: boolean
  readonly verify: string[]
}

const NOT_JSON = 'it must be a JSON object in UTF-8'

export function requireValid(holds: unknown, what: string): asserts holds {
  if (!holds) throw new HTTPException(400, { message: `The request is malformed: ${what}.` })
}

const isName = (value: unknown, length: number) => typeof value === 'string' && value !== '' && value.length <= length
export const isToken = (value: unknown) => typeof value === 'string' && /^[\w.:-]{1,100}$/.test(value)

function listOf(value: unknown, name: string): unknown[] {
  requireValid(Array.isArray(value), `"${name}" must be an array`)
  if (value.length > MAX_BATCH)
    throw new HTTPException(413, { message: `A request takes at most ${MAX_BATCH} ${name}.` })
  return value
}

function seenOf({ seen = null }: Record<string, unknown>): string | null {
  requireValid(seen === null || isVersion(seen), '"seen" must be a version or null')
  return seen as string | null
}

async function parseMutation(mutation: unknown, index: number): Promise<ParsedMutation> {
  const must = (holds: unknown, what: string) => requireValid(holds, `in mutation ${index}, ${what}`)
  const { mutationId, collection, id, baseVersion, body, restores } = isPlainObject(mutation)
    ? mutation
    : ({} as Record<string, unknown>)
  must(isToken(mutationId), '"mutationId" must be up to 100 letters, digits and . : - _')
  must(
    isName(collection, LIMITS.collectionNameLength),
    `"collection" must be up to ${LIMITS.collectionNameLength} characters`,
  )
  must(
    isName(id, LIMITS.idLength) && !hasLoneSurrogate(id as string),
    `"id" must be up to ${LIMITS.idLength} characters of valid Unicode`,
  )
  must(baseVersion === null || isVersion(baseVersion), '"baseVersion" must be a version or null')
  must(body === null || isPlainObject(body), '"body" must be an object or null')
  must(restores === undefined || isVersion(restores), '"restores" must be a version')
  const removal = { mutationId, collection, id, baseVersion, body: 'null', restores } as ParsedMutation
  if (body === null) return removal
  try {
    return { ...removal, body: await checkBody(removal.id, body as BodyText) }
  } catch (error) {
    requireValid(!(error instanceof SyntaxError), NOT_JSON)
    if (!hasCode(error, 'INVALID_DOCUMENT', 'LIMIT_EXCEEDED')) throw error
    return { ...removal, fault: error.message }
  }
}

/** `request` comes from `parseObject`. */
export async function parsePush(request: Record<string, unknown>): Promise<ParsedPush> {
  requireValid(isToken(request.clientId), '"clientId" must be up to 100 letters, digits and . : - _')
  const pause = timeSlices()
  const mutations: ParsedMutation[] = []
  for (const mutation of listOf(request.mutations, 'mutations')) {
    mutations.push(await parseMutation(mutation, mutations.length))
    await pause()
  }
  const verify = parseVerify({ versions: request.verify ?? [] }).versions
  return { seen: seenOf(request), mutations, ordered: request.ordered === true, verify }
}

export function parsePull(request: Record<string, unknown>): PullRequest {
  const { collection, cursor = null, limit = MAX_PAGE } = request
  requireValid(
    isName(collection, LIMITS.collectionNameLength),
    `"collection" must be up to ${LIMITS.collectionNameLength} characters`,
  )
  requireValid(cursor === null || typeof cursor === 'string', '"cursor" must be one that a pull gave, or null')
  requireValid(Number.isInteger(limit) && (limit as number) > 0, '"limit" must be a whole number, 1 or more')
  const { skip = [], others } = request
  requireValid(
    Array.isArray(skip) && skip.length <= MAX_SKIPPED && skip.every(isRange),
    `"skip" must be up to ${MAX_SKIPPED} ranges that pushes gave`,
  )
  requireValid(
    others === undefined || (Array.isArray(others) && others.length <= MAX_OTHERS),
    `"others" must be up to ${MAX_OTHERS} collections`,
  )
  const position = { seen: seenOf(request), collection: collection as string, cursor }
  return { ...position, limit: Math.min(limit as number, MAX_PAGE), skip, others: others?.map(parsePosition) }
}

function parsePosition(position: unknown): Position {
  requireValid(isPlainObject(position), '"others" must hold objects')
  const { collection, seen, cursor } = parsePull({ ...position, others: undefined })
  return { collection, seen, cursor: cursor ?? undefined }
}

export function parseVerify(request: Record<string, unknown>): VerifyRequest {
  const versions = listOf(request.versions, 'versions')
  requireValid(versions.every(isVersion), '"versions" must hold versions')
  return { versions: versions as string[] }
}

export async function parseObject(bytes: ArrayBuffer | Uint8Array): Promise<Record<string, unknown>> {
  let request: unknown
  try {
    request = await parseEnvelope(new TextDecoder('utf-8', { fatal: true }).decode(bytes))
  } catch {
    // The parser's message would quote the request.
  }
  if (request === TOO_LARGE)
    throw new HTTPException(413, {
      message: `A request takes at most ${MAX_BATCH} mutations or versions, and little else.`,
    })
  requireValid(isPlainObject(request), NOT_JSON)
  return request
}
