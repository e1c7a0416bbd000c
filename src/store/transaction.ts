import { refuseOptions } from '../arguments.ts'
import { HaversackError } from '../errors.ts'
import { checkCollectionName } from '../query/document.ts'
import { StoredCollection } from './collection.ts'
import { type Context, tableIn } from './context.ts'
import { Queue } from './queue.ts'

/** Hands out the collections whose calls share one queue: those of a store, or those of a transaction. */
export class Scope {
  readonly #context: Context
  readonly #queue: Queue
  readonly #collections = new Map<string, StoredCollection>()

  constructor(context: Context, queue: Queue) {
    this.#context = context
    this.#queue = queue
  }

  /** For the library's own layers. It is no method, so that apps do not come to rely on it. */
  static partsOf(scope: object): { context: Context; queue: Queue } {
    return { context: (scope as Scope).#context, queue: (scope as Scope).#queue }
  }

  collection(name: unknown, options?: unknown): StoredCollection {
    refuseOptions(options, 'collection()')
    const key = checkCollectionName(name)
    const collection = this.#collections.get(key) ?? new StoredCollection(tableIn(this.#context, key), this.#queue)
    this.#collections.set(key, collection)
    return collection
  }
}

const ended = () =>
  new HaversackError('TRANSACTION_CLOSED', 'This transaction has ended. Await each of its calls inside its function.')

/** Runs the app's function within the session's open transaction. */
export async function runInTransaction<T>(context: Context, work: (tx: Scope) => T | Promise<T>): Promise<T> {
  const queue = new Queue(context.session, context.queueOptions)
  const lateFailures: unknown[] = []
  let result: T
  try {
    result = await work(new Scope(context, queue))
  } finally {
    // Calls that nobody awaited still belong to the transaction, and so do their failures.
    queue.onFailure = (error) => lateFailures.push(error)
    await queue.close(ended)
  }
  if (lateFailures.length > 0) throw lateFailures[0]
  return result
}
