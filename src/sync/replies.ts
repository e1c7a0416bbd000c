// A captive portal, a proxy or a backend of the app's own can answer anything, so replies are checked before use.

import { isPlainObject } from '../arguments.ts'
import { HaversackError } from '../errors.ts'
import type { Mutation, PullReply, PushReply, Range, VerifyReply } from './protocol.ts'

const isText = (value: unknown) => typeof value === 'string' && value !== ''
export const isVersion = (value: unknown) => typeof value === 'string' && /^[!-~]{1,200}$/.test(value)

export const isRange = (value: unknown): value is Range =>
  Array.isArray(value) && value.length === 2 && value.every(Number.isSafeInteger)

function isDocument(value: unknown): boolean {
  if (!isPlainObject(value) || !isText(value.id)) return false
  if (value.restores !== undefined && !isVersion(value.restores)) return false
  return value.body === null
    ? value.version === null || isVersion(value.version)
    : isPlainObject(value.body) && isVersion(value.version)
}

function checked<T>(call: string, reply: unknown, isSound: (reply: Record<string, unknown>) => boolean): T {
  if (isPlainObject(reply) && isSound(reply)) return reply as T
  throw new HaversackError('SYNC_FAILED', `The answer to a ${call} does not follow the sync protocol. Check the URL.`)
}

export function checkPush(
  reply: unknown,
  mutations: readonly Mutation[],
): PushReply & { ordered?: unknown; written?: unknown } {
  const isOutcome = (outcome: unknown, index: number) => {
    if (!isPlainObject(outcome)) return false
    const { status, current } = outcome
    if (status === 'applied') return isVersion(outcome.version)
    const hasCurrent = isDocument(current) && (current as Mutation).id === mutations[index]?.id
    if (status === 'conflict') return hasCurrent
    return status === 'rejected' && typeof outcome.reason === 'string' && (current === undefined || hasCurrent)
  }
  return checked('push', reply, ({ reset, outcomes }) =>
    reset
      ? reset === 'restored'
      : Array.isArray(outcomes) && outcomes.length === mutations.length && outcomes.every(isOutcome),
  )
}

export function checkPull(reply: unknown, cursorBefore: string | null): PullReply {
  return checked('pull', reply, ({ reset, changes, cursor, more, head }) => {
    if (reset) return reset === 'restored' || (reset === 'expired' && cursorBefore !== null)
    const advances = more === false || (more === true && cursor !== cursorBefore)
    return (
      Array.isArray(changes) &&
      changes.every(isDocument) &&
      isText(cursor) &&
      advances &&
      (head === null || isVersion(head))
    )
  })
}

export function checkVerify(reply: unknown, count: number): VerifyReply {
  return checked(
    'verify',
    reply,
    ({ known, head }) =>
      Array.isArray(known) &&
      known.length === count &&
      known.every((answer) => typeof answer === 'boolean') &&
      (head === null || isVersion(head)),
  )
}
