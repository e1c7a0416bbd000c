import { isRecord } from '../../arguments.ts'
import { CODES, type CodeName, nameOfCode } from './codes.ts'
import { CodedError, DEFAULT_USER } from './errors.ts'
import { importStore } from './migration/import-store.ts'
import { Opener } from './opener.ts'
import { QueryPart } from './query/query-part.ts'
import { resourceRequestFor } from './remote/resource-request.ts'
import { Call, storeSite } from './runtime/calls.ts'
import type { Platform } from './runtime/platform.ts'
import { Runtime } from './runtime/runtime.ts'
import { parseUsername } from './runtime/unlock.ts'
import { securityUtils } from './security-utils.ts'
import { SYNC_OPTIONS } from './sync/policy.ts'
import { convertsToInteger, isText } from './type-guards.ts'
import type { WLResourceRequestConstructor } from './types/remote.ts'
import type { JSONStoreApi, WLNamespace } from './types/store.ts'

export interface Face {
  readonly JSONStore: JSONStoreApi
  readonly WL: WLNamespace
  readonly WLResourceRequest: WLResourceRequestConstructor
}

/** The public objects, for one platform. Arguments are checked at run time, and the types are laid over here. */
export function faceOn(platform: Platform): Face {
  const runtime = new Runtime(platform)
  const JSONStore = staticMethods(runtime) as unknown as JSONStoreApi
  const SecurityUtils = securityUtils(() => runtime.configuration.driver?.crypto ?? globalThis.crypto)
  return {
    JSONStore,
    WL: { JSONStore, SecurityUtils, constant: { ASCENDING: 'asc', DESCENDING: 'desc' } },
    WLResourceRequest: resourceRequestFor(runtime),
  }
}

function staticMethods(runtime: Runtime) {
  const opener = new Opener(runtime)

  const call = (src: string, callbacks: unknown, fallback: CodeName, work: () => Promise<unknown>, username?: string) =>
    new Call(runtime, storeSite(src, username), callbacks).run(() => work().then(() => 0), fallback)

  const inTurn = (src: string, fallback: CodeName, work: () => Promise<void>) => () =>
    call(src, undefined, fallback, () => runtime.alone(work)).promise()

  /** Gives the work of closing. When that is refused, the accessors stay. */
  const prepareToClose = (refusal: CodeName) => {
    const forget = opener.prepareToForget()
    return async () => {
      if (runtime.isOpen && runtime.store.inTransaction) throw new CodedError(refusal)
      forget()
      await runtime.close()
    }
  }

  return {
    init: (collections: unknown, options: unknown) => opener.init(collections, options),
    initCollection: (name: unknown, fields: unknown, options: unknown) => opener.initCollection(name, fields, options),
    get: (name: unknown) => opener.get(name),

    closeAll(options: unknown) {
      const close = prepareToClose('TRANSACTION_FAILURE_DURING_CLOSE_ALL')
      return call('closeAll', options, 'ERROR_CLOSING_ALL', () => runtime.alone(close)).promise()
    },

    destroy(first: unknown, second: unknown) {
      const close = prepareToClose('TRANSACTION_FAILURE_DURING_DESTROY')
      return call('destroy', isRecord(first) ? first : second, 'ERROR_DURING_DESTROY', () =>
        runtime.withFiles(async (files) => {
          // A store that fails to close can still be removed.
          await close().catch((error) => error instanceof CodedError && Promise.reject(error))
          await runtime.destroy(files(), typeof first === 'string' ? first || DEFAULT_USER : undefined)
        }),
      )
    },

    changePassword(oldPassword: unknown, newPassword: unknown, user: unknown, options: unknown) {
      const work = () => {
        const username = parseUsername(user)
        if (!isText(oldPassword) || !isText(newPassword)) {
          throw new CodedError('INVALID_PASSWORD_EXPECTED_ALPHANUMERIC_STRING_WITH_LENGTH_GREATER_THAN_ZERO')
        }
        return runtime.alone(async () => {
          if (runtime.store.username !== username) throw new CodedError('ERROR_CHANGING_PASSWORD')
          await runtime.store.changePassword(oldPassword, newPassword)
        })
      }
      const callbacks = isRecord(user) ? user : options
      return call(
        'changePassword',
        callbacks,
        'ERROR_CHANGING_PASSWORD',
        work,
        isText(user) ? user : DEFAULT_USER,
      ).promise()
    },

    fileInfo: () =>
      new Call(runtime, storeSite('fileInfo'), undefined)
        .run(() => runtime.withFiles((files) => files().describe()), 'JSON_STORE_FILE_INFO_ERROR')
        .promise(),

    startTransaction: inTurn('startTransaction', 'TRANSACTION_FAILURE', () => runtime.store.begin()),
    commitTransaction: inTurn('commitTransaction', 'TRANSACTION_FAILURE', () => runtime.store.end(true)),
    rollbackTransaction: inTurn('rollbackTransaction', 'TRANSACTION_FAILURE_DURING_ROLLBACK', () =>
      runtime.store.end(false),
    ),

    documentify(id: unknown, json: unknown) {
      if (!convertsToInteger(id)) return CODES.BAD_PARAMETER_EXPECTED_INT
      return isRecord(json) ? { _id: Number(id), json } : CODES.BAD_PARAMETER_EXPECTED_OBJECT
    },

    usePassword(password: unknown) {
      if (isText(password)) runtime.password = password
      return isText(password)
    },

    clearPassword() {
      const hadOne = runtime.password !== undefined
      runtime.password = undefined
      return hadOne
    },

    setEncryption: () => call('setEncryption', undefined, 'UNKNOWN_FAILURE', async () => {}).promise(),
    getErrorMessage: nameOfCode,
    QueryPart,
    syncOptions: SYNC_OPTIONS,

    configure: (options: unknown) => runtime.configure(options),
    importStore: (source: unknown, collections: unknown, options: unknown) =>
      importStore(runtime, source, collections, options),
  }
}
