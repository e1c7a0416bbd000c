import type { AnyDocument, Stored } from '../../store/public.ts'

/** Who is asking, from their token. */
export interface Caller {
  user: string
  /** All that the token says. */
  claims: Record<string, unknown>
  space: string
}

export interface AccessRequest extends Caller {
  collection: string
  action: 'read' | 'write'
}

export interface ProposedWrite extends Caller {
  collection: string
  id: string
  /** `null` for a removal. */
  doc: Stored<AnyDocument> | null
  /** The document that this would replace, or `null`. The write is applied only if that still stands. */
  previous: Stored<AnyDocument> | null
}

/** A hook that throws fails the request, which the client then retries. */
export interface SyncHooks {
  /** Narrows what the token allows, by collection. Only `true` allows. */
  authorize?(access: AccessRequest): boolean | Promise<boolean>
  /** Returns nothing or `true` to accept a write, and a reason or `false` to reject it. It may run twice for one. */
  // biome-ignore lint/suspicious/noConfusingVoidType: a function that returns nothing must be accepted
  validate?(proposal: ProposedWrite): string | boolean | void | Promise<string | boolean | void>
}
