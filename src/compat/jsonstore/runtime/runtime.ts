import { Queue } from '../../../store/internal/numbered.ts'
import type { OpenCollection } from '../data/collection.ts'
import { CodedError, DEFAULT_USER, toCodedError } from '../errors.ts'
import { checkLegacyPassword, destroyLegacy } from '../migration/local-storage.ts'
import { isAlphanumeric } from '../type-guards.ts'
import type { Configuration } from '../types/store.ts'
import { Analytics } from './analytics.ts'
import { checkConfiguration } from './configuration.ts'
import { Files } from './files.ts'
import type { Platform } from './platform.ts'
import type { Credentials } from './unlock.ts'
import { UserStore } from './user-store.ts'

/** The state behind `JSONStore`, which has one store open at a time. */
export class Runtime {
  readonly platform: Platform
  readonly analytics = new Analytics()
  configuration: Configuration = {}
  /** From `usePassword`. */
  password: string | undefined
  #store: UserStore | undefined
  /** Apps call `init`, `add` and `closeAll` without waiting, so calls need an order before any store is open. */
  readonly #queue = new Queue()
  /** A store that has lost its file is not listed, but `destroy` must still clear its key out of the way. */
  readonly #unopenable = new Set<string>()

  constructor(platform: Platform) {
    this.platform = platform
  }

  configure(options: unknown): void {
    this.configuration = { ...this.configuration, ...checkConfiguration(options) }
    this.analytics.listener = this.configuration.onAnalytics
  }

  get isOpen(): boolean {
    return this.#store !== undefined
  }

  get store(): UserStore {
    if (this.#store) return this.#store
    throw new CodedError('PERSISTENT_STORE_NOT_OPEN')
  }

  /** For work that opens, closes or begins something. It waits for earlier calls, and holds back later ones. */
  alone<T>(work: () => Promise<T>): Promise<T> {
    return this.#queue.alone(async () => work())
  }

  /**
   * For work on documents, which goes on to the store's own queue at once and can share a commit there. Accessors know
   * their collection by name only, so they work again once it is open again.
   */
  withCollection<T>(name: string, work: (collection: OpenCollection) => Promise<T>): Promise<T> {
    return this.#queue.read(() => work(this.store.collection(name)))
  }

  /** Runs `work` alone, on the location that is configured now rather than when its turn comes. */
  withFiles<T>(work: (files: () => Files) => Promise<T>): Promise<T> {
    const { configuration, platform } = this
    return this.alone(() => work(() => new Files(platform.host, configuration)))
  }

  async open(files: () => Files, credentials: Credentials): Promise<UserStore> {
    if (this.#store) await this.#store.checkCredentials(credentials)
    else {
      const location = files()
      await checkLegacyPassword(this.platform.legacyStorage?.(), location, credentials)
      this.#store = await UserStore.open(location, credentials).catch(async (error) => {
        this.#unopenable.add(await location.storeOf(credentials.username))
        throw error
      })
    }
    return this.store
  }

  async close(): Promise<void> {
    const store = this.#store
    this.#store = undefined
    await store?.close()
  }

  /** Goes on past a store that cannot be removed, and then reports the first. */
  async destroy(files: Files, only: string | undefined): Promise<void> {
    const storeNames =
      only === undefined ? await this.#everyStore(files) : isAlphanumeric(only) ? [await files.storeOf(only)] : []
    // First, or the next `init` would move the old data in again.
    destroyLegacy(this.platform.legacyStorage?.(), only)
    let failure: CodedError | undefined
    for (const name of storeNames) {
      try {
        await files.destroy(name)
        this.#unopenable.delete(name)
      } catch (error) {
        failure ??= toCodedError(error, 'ERROR_DURING_DESTROY')
      }
    }
    if (failure) throw failure
  }

  async #everyStore({ driver, keyStore }: Files): Promise<Set<string>> {
    const [listed, defaultKey] = await Promise.all([driver.list(), keyStore.get(DEFAULT_USER).catch(() => undefined)])
    return new Set([...listed, ...this.#unopenable, ...(defaultKey ? [DEFAULT_USER] : [])])
  }
}
