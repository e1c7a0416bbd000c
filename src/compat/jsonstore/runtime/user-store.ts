import { randomBytes, sha256 } from '../../../crypto/web-crypto.ts'
import { toHex, utf8 } from '../../../encoding.ts'
import { hasCode } from '../../../errors.ts'
import { type InternalStore, internalsOf } from '../../../store/internal/index.ts'
import { NumberedCollection } from '../../../store/internal/numbered.ts'
import type { Store } from '../../../store/public.ts'
import type { OpenCollection } from '../data/collection.ts'
import { definitionText, dropCollection, type ProvisionOptions, provision } from '../data/provision.ts'
import { CodedError, errorWithMessage } from '../errors.ts'
import type { Definition } from '../fields.ts'
import { CollectionSync } from '../sync/collection-sync.ts'
import type { Policy } from '../sync/policy.ts'
import type { Files } from './files.ts'
import { type Credentials, notSecured, recheckPassword, unlock } from './unlock.ts'

interface HeldTransaction {
  readonly tx: object
  readonly ended: Promise<unknown>
  commit(): void
  rollBack(reason: symbol): void
}

const ROLLBACK = Symbol('rollback')

/** The open store of one user. Its methods run alone, apart from `collection`. */
export class UserStore {
  readonly username: string
  readonly internals: InternalStore
  readonly #store: Store
  readonly #files: Files
  readonly #secure: boolean
  readonly #collections = new Map<string, OpenCollection>()
  readonly #syncs = new Map<string, CollectionSync>()
  readonly #salt: string
  /** Spares each further `init` the cost of deriving the key. */
  #passwordDigest: string | undefined
  #transaction: HeldTransaction | undefined

  private constructor(store: Store, files: Files, { username, secure }: Credentials) {
    this.username = username
    this.internals = internalsOf(store)
    this.#store = store
    this.#files = files
    this.#secure = secure
    this.#salt = toHex(randomBytes(files.crypto, 16))
  }

  static async open(files: Files, credentials: Credentials): Promise<UserStore> {
    const opened = new UserStore(await unlock(files, credentials), files, credentials)
    if (credentials.password !== undefined) opened.#passwordDigest = await opened.#digest(credentials.password)
    return opened
  }

  get inTransaction(): boolean {
    return this.#transaction !== undefined
  }

  /** Checks the credentials of a further `init`. It may leave the password out. */
  async checkCredentials({ username, password, secure }: Credentials): Promise<void> {
    if (this.#transaction) throw new CodedError('TRANSACTION_FAILURE_DURING_INIT')
    if (username !== this.username) throw new CodedError('USERNAME_MISMATCH_DETECTED')
    if (secure && !this.#secure) throw notSecured()
    if (password === undefined || (await this.#digest(password)) === this.#passwordDigest) return
    // Another tab may have changed it.
    await recheckPassword(this.#files, this.#store.name, { username, password, secure: this.#secure })
  }

  /** Touches nothing: the collection need not exist. */
  collectionFor(definition: Definition): OpenCollection {
    const numbered = NumberedCollection.of(this.#store, definition.name, definitionText(definition))
    return { definition, numbered, internal: this.internals.collection(definition.name) }
  }

  /** Gives whether the collection existed. Calls made together share a commit. */
  async openCollection(definition: Definition, how: ProvisionOptions): Promise<boolean> {
    const open = this.collectionFor(definition)
    const stored = how.drop
      ? undefined
      : (await this.internals.read(() => open.numbered.tables.registration()))?.definition
    const known = this.#collections.get(definition.name)
    // A sync belongs to one life of the collection, which another tab may have ended too.
    if (known && definitionText(known.definition) !== stored) this.#stopSync(definition.name)
    const existed = stored === definitionText(definition) || (await this.internals.write(() => provision(open, how)))
    this.#collections.set(definition.name, open)
    return existed
  }

  collection(name: string): OpenCollection {
    const open = this.#collections.get(name)
    if (!open) throw new CodedError('PERSISTENT_STORE_NOT_OPEN')
    return this.#transaction ? { ...open, numbered: open.numbered.within(this.#transaction.tx) } : open
  }

  /** A sync that runs goes on, with the new callbacks, if the policy is otherwise the same. */
  setPolicy(name: string, policy: Policy | undefined): CollectionSync | undefined {
    const running = this.#syncs.get(name)
    if (
      running &&
      running.policy.direction === policy?.direction &&
      running.policy.adapterName === policy.adapterName
    ) {
      running.policy = policy
    } else {
      this.#stopSync(name)
      if (policy) this.#syncs.set(name, new CollectionSync(this.#store.name, this.collection(name), policy))
    }
    return this.#syncs.get(name)
  }

  /** Sync works outside the app's transaction, so a call from within one would wait for itself. */
  syncOf(name: string): CollectionSync {
    if (this.#transaction) throw new CodedError('TRANSACTION_IN_PROGRESS')
    const sync = this.#syncs.get(name)
    if (sync) return sync
    throw errorWithMessage('NO_ADAPTER_LINKED_TO_COLLECTION', 'The collection was opened without a `syncPolicy`.')
  }

  async removeCollection(name: string): Promise<void> {
    const collection = this.collection(name)
    if (this.#transaction) throw new CodedError('TRANSACTION_FAILURE_DURING_REMOVE_COLLECTION')
    this.#stopSync(name)
    await this.internals.write(() => dropCollection(collection, collection.numbered.tables.guard))
    this.#collections.delete(name)
  }

  async changePassword(oldPassword: string, newPassword: string): Promise<void> {
    await this.#store.changePassword(oldPassword, newPassword).catch((error) => {
      const isRefusal = hasCode(error, 'WRONG_PASSWORD', 'NOT_ENCRYPTED')
      throw isRefusal ? new CodedError('ERROR_CHANGING_PASSWORD') : error
    })
    this.#passwordDigest = await this.#digest(newPassword)
  }

  /** The store's transaction lasts as long as its function, which here waits to be told the outcome. */
  async begin(): Promise<void> {
    if (this.#transaction) throw new CodedError('TRANSACTION_IN_PROGRESS')
    this.#transaction = await new Promise<HeldTransaction>((begun, failed) => {
      const hold = (tx: object) => new Promise<void>((commit, rollBack) => begun({ tx, ended, commit, rollBack }))
      const ended: Promise<unknown> = this.#store.transaction(hold)
      ended.catch(failed)
    })
  }

  /** The transaction is over afterwards, also when this fails. */
  async end(commit: boolean): Promise<void> {
    const transaction = this.#transaction
    if (!transaction) throw new CodedError('NO_TRANSACTION_IN_PROGRESS')
    this.#transaction = undefined
    if (commit) transaction.commit()
    else transaction.rollBack(ROLLBACK)
    await transaction.ended.catch((error) => {
      if (error !== ROLLBACK) throw error
    })
  }

  close(): Promise<void> {
    for (const name of this.#syncs.keys()) this.#stopSync(name)
    return this.#store.close()
  }

  #stopSync(name: string): void {
    this.#syncs.get(name)?.stop()
    this.#syncs.delete(name)
  }

  async #digest(password: string): Promise<string> {
    return toHex(await sha256(this.#files.crypto, utf8(this.#salt + password)))
  }
}
