// What the CLI and the compatibility layers need beyond the public API.

import { checkCount } from '../arguments.ts'
import { checkCollectionName } from '../query/document.ts'
import { declare } from './schema/declare.ts'
import { parseSpec } from './schema/spec.ts'
import { statement } from './session.ts'
import { Scope } from './transaction.ts'
import type { CollectionOptions, Transaction } from './types/store.ts'

/** Replaces a collection's indexes and search fields, through a store or a transaction. */
export async function declareCollection(
  scope: Pick<Transaction, 'collection'>,
  name: string,
  options: Pick<CollectionOptions, 'indexes' | 'search'>,
): Promise<void> {
  const { context, queue } = Scope.partsOf(scope)
  const spec = parseSpec(checkCollectionName(name), options)
  return queue.write(() => declare(context.session, spec))
}

export async function setStoreVersion(scope: Pick<Transaction, 'collection'>, version: number): Promise<void> {
  const statements = [statement('UPDATE hv_store SET version=?', checkCount(version, 'version', 1, 1))]
  return Scope.partsOf(scope).queue.write({ statements, finish: () => {} })
}
