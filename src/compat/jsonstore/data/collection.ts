import type { InternalCollection } from '../../../store/internal/index.ts'
import type { NumberedCollection } from '../../../store/internal/numbered.ts'
import type { Definition } from '../fields.ts'

export interface OpenCollection {
  readonly definition: Definition
  /** Within the app's transaction, if one is open. */
  readonly numbered: NumberedCollection
  /** The same collection as sync knows it. */
  readonly internal: InternalCollection
}
