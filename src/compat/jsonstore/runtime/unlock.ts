import { randomBytes } from '../../../crypto/web-crypto.ts'
import { type Bytes, fromHex, toHex } from '../../../encoding.ts'
import { HaversackError, hasCode } from '../../../errors.ts'
import type { KeyStore } from '../../../key-store.ts'
import type { Store } from '../../../store/public.ts'
import { openOn, verifyPassword } from '../../../store/stores.ts'
import { CodedError, DEFAULT_USER, errorWithMessage, toCodedError } from '../errors.ts'
import { isAlphanumeric, isText } from '../type-guards.ts'
import { type Files, secretNameOf } from './files.ts'

export interface Credentials {
  readonly username: string
  readonly password: string | undefined
  /** Whether the app asked for the operating system's security. */
  readonly secure: boolean
}

const SECRET_FORMAT = 1

export function parseUsername(input: unknown): string {
  if (!isText(input)) return DEFAULT_USER
  if (!isAlphanumeric(input) || /^(?:jsonstore|dpk)/i.test(input)) throw new CodedError('INVALID_USERNAME')
  return input
}

export const notSecured = (): CodedError =>
  errorWithMessage(
    'OS_SECURITY_FAILURE',
    "The secure key store does not hold this store's key. Open the store as it was made.",
  )

function keyStoreFor(files: Files, { secure }: Credentials): KeyStore {
  const keyStore = secure ? files.secureKeyStore : files.keyStore
  if (keyStore) return keyStore
  throw errorWithMessage(
    'OS_SECURITY_FAILURE',
    'requireOperatingSystemSecurity needs a secure key store. Pass one to JSONStore.configure as `secureKeyStore`.',
  )
}

/** Without a password, the key itself is what the operating system guards. */
async function guardedKey(files: Files, keyStore: KeyStore, storeName: string): Promise<Bytes | undefined> {
  const text = await keyStore.get(secretNameOf(storeName))
  if (text) {
    const [format, key = ''] = text.split(':')
    if (Number(format) <= SECRET_FORMAT) return fromHex(key)
    throw new HaversackError('NEWER_FORMAT', "A newer Haversack wrote this store's key. Upgrade Haversack.")
  }
  if (await files.driver.inspect(storeName)) return undefined
  const key = randomBytes(files.crypto, 32)
  await keyStore.set(secretNameOf(storeName), `${SECRET_FORMAT}:${toHex(key)}`)
  return key
}

function unlockError(error: unknown, { secure }: Credentials): CodedError {
  if (hasCode(error, 'WRONG_PASSWORD', 'PASSWORD_REQUIRED', 'NOT_ENCRYPTED'))
    return new CodedError('INVALID_KEY_ON_PROVISION')
  if (!hasCode(error, 'KEY_RECORD_MISSING', 'KEY_RECORD_DAMAGED')) return toCodedError(error)
  return secure && error.code === 'KEY_RECORD_MISSING' ? notSecured() : toCodedError(error, 'INVALID_KEY_ON_PROVISION')
}

export async function unlock(files: Files, credentials: Credentials): Promise<Store> {
  const { username, password, secure } = credentials
  const keyStore = keyStoreFor(files, credentials)
  try {
    const name = await files.storeOf(username)
    await files.remember(name, username)
    const needsKey = secure && password === undefined
    const key = needsKey ? await guardedKey(files, keyStore, name) : undefined
    if (needsKey && !key) throw (await keyStore.get(name)) ? new CodedError('INVALID_KEY_ON_PROVISION') : notSecured()
    return await openOn(files.host, { name, driver: files.driver, keyStore, password, key })
  } catch (error) {
    throw unlockError(error, credentials)
  }
}

/** Fails as `unlock` would, for a store that is open already. */
export function recheckPassword(files: Files, storeName: string, credentials: Credentials & { password: string }) {
  const location = { ...files, keyStore: keyStoreFor(files, credentials) }
  return verifyPassword(location, storeName, credentials.password).catch((error) => {
    throw unlockError(error, credentials)
  })
}
