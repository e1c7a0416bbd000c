import { HaversackError } from '../../../errors.ts'
import type { FileAccess } from '../files.ts'
import { hasMethods, invalid } from '../options.ts'

/** The part of WebCrypto that is used. Packages type the rest each in their own way. */
interface WebCrypto {
  getRandomValues(array: never): unknown
  readonly subtle: object
}

export interface ReactNativeOptions {
  /** WebCrypto with SHA-256, PBKDF2 and AES-GCM, such as `react-native-quick-crypto`. Needed unless it is global. */
  crypto?: WebCrypto
  /** The folder of the stores, instead of the plugin's own. */
  directory?: string
  /** Makes backups possible. */
  files?: FileAccess
}

export const REACT_NATIVE_OPTIONS = ['plugin', 'crypto', 'directory', 'files']

/** Checks that the engine has what the store uses, and gives the WebCrypto to use. */
export function checkEngine({ crypto = globalThis.crypto }: ReactNativeOptions): Crypto {
  const missing = ['TextEncoder', 'atob', 'btoa'].filter((name) => !hasMethods(globalThis, name))
  if (missing.length > 0) {
    throw new HaversackError(
      'UNSUPPORTED',
      `This JavaScript engine lacks ${missing.join(', ')}. Upgrade React Native, or load a polyfill first.`,
    )
  }
  if (
    !hasMethods(crypto, 'getRandomValues') ||
    !hasMethods(crypto.subtle, 'digest', 'importKey', 'deriveBits', 'encrypt', 'decrypt')
  ) {
    throw invalid(
      'React Native has no WebCrypto. Pass one with getRandomValues and subtle as `crypto`, such as react-native-quick-crypto.',
    )
  }
  return crypto as Crypto
}
