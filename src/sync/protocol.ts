// Version 1 of the protocol. docs/sync-protocol.md says what a server must do.

import type { JsonObject } from '../query/json.ts'

export const MAX_BATCH = 1000
export const MAX_PAGE = 2000
/** Room for the largest document. Clients aim at `BATCH_TEXT` characters, and servers at that for a page. */
export const MAX_REQUEST_BYTES = 20 * 1024 * 1024
export const BATCH_TEXT = 1_000_000
/** Of a part of a push, in UTF-16 units, so that it stays under 1 MB however it is spelled. */
export const PART_TEXT = 256 * 1024

/** What a server can do beyond the first release, as it lists them in a header of its answers. */
export const FEATURES = ['gzip', 'shared-events', 'parts'] as const
export const FEATURES_HEADER = 'haversack-features'

/** A document as the server has it. */
export interface ServerDocument {
  id: string
  /** A later version of any document in the space compares greater, as a string. `null` when it has no record. */
  version: string | null
  /** Without `_id`. `null` for a document that has been removed. */
  body: JsonObject | null
  /** The greatest version, lost when the server was restored, that a device has since put back in this document. */
  restores?: string | undefined
}

export interface Mutation {
  /** Random, and the same in each retry. */
  mutationId: string
  collection: string
  id: string
  /** The version that the change was made to, or `null` when the client knows of no such document. */
  baseVersion: string | null
  body: JsonObject | null
  restores?: string | undefined
}

export type PushOutcome =
  | { status: 'applied'; version: string }
  | { status: 'conflict'; current: ServerDocument }
  /** Without `current` when the client may not read the collection. */
  | { status: 'rejected'; reason: string; current?: ServerDocument | undefined }

/** The server has no record of the version that the client has `seen`, or has purged what its cursor needs. */
export interface Reset {
  reset: 'restored' | 'expired'
}

export interface PushRequest {
  clientId: string
  /** The greatest version that the client knows of. */
  seen: string | null
  mutations: Mutation[]
  /** Asks whether the server keeps the order of mutations across collections. */
  ordered?: boolean | undefined
  /** More versions like `seen`, in a push to several collections. */
  verify?: string[] | undefined
}

/** One outcome for each mutation, in order. */
export type PushReply = { outcomes: PushOutcome[] } | Reset

/** Of one pull. */
export const MAX_OTHERS = 500
export const MAX_SKIPPED = 32

/** The first and last number of consecutive writes to a space. */
export type Range = [first: number, last: number]

/** Sorted, and joined where they touch. */
export function joinRanges(ranges: readonly Range[]): Range[] {
  const joined: Range[] = []
  for (const [first, last] of [...ranges].sort((a, b) => a[0] - b[0])) {
    const previous = joined.at(-1)
    if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last)
    else joined.push([first, last])
  }
  return joined
}

/** How far a collection has got. One that is only pushed has no cursor. */
export interface Position {
  collection: string
  seen: string | null
  cursor?: string | undefined
}

export interface PullRequest {
  /** Writes that the client made itself, which need not be sent. */
  skip?: Range[] | undefined
  /** Asks which of these collections need no pull. */
  others?: Position[] | undefined
  seen: string | null
  collection: string
  cursor: string | null
  limit: number
}

export interface Page {
  /** The names of those `others` that need no pull. */
  unchanged?: string[] | undefined
  changes: ServerDocument[]
  cursor: string
  more: boolean
  /** The space's latest version. */
  head: string | null
}

export type PullReply = Page | Reset

export interface VerifyRequest {
  versions: string[]
}

/** Whether each version is part of the server's history. */
export interface VerifyReply {
  known: boolean[]
  head: string | null
}

/** Carries the protocol to one space. A call that rejects is tried again later. */
export interface Transport {
  push(request: PushRequest, signal: AbortSignal): Promise<PushReply>
  pull(request: PullRequest, signal: AbortSignal): Promise<PullReply>
  verify(request: VerifyRequest, signal: AbortSignal): Promise<VerifyReply>
  /**
   * Calls `prompt` once it is listening, and then whenever there may be something to pull: with the collections if it
   * knows them. Settles when the connection ends. Without it, the client only polls.
   */
  listen?(prompt: (collections?: string[]) => void, signal: AbortSignal): Promise<void>
}

export function latest(...versions: (string | null | undefined)[]): string | null {
  let found: string | null = null
  for (const version of versions) if (version && (found === null || version > found)) found = version
  return found
}

export const SPACE_RULE = 'a name of 1 to 128 characters, without control characters, and not dots alone'

export function isSpaceName(name: unknown): name is string {
  return typeof name === 'string' && name.length <= 128 && /^(?!\.+$)[^\p{Cc}\p{Cs}]+$/u.test(name)
}
