import type { JSONStorePromise } from './promise.ts'

/** AES-GCM. `ct` and `iv` are hex. */
export interface EncryptedText {
  ct: string
  iv: string
  src: string
  v: string
}

export interface SecurityUtilsApi {
  /** A 256-bit key as hex, from PBKDF2-HMAC-SHA1. */
  keygen(options: { password: string; salt: string; iterations: number }): JSONStorePromise<string>
  encrypt(options: { key: string; text: string }): JSONStorePromise<EncryptedText>
  /** Rejects when the key is wrong or the encrypted text has been changed. */
  decrypt(options: EncryptedText & { key: string }): JSONStorePromise<string>
  localRandomString(bytes?: number): JSONStorePromise<string>
  /** Made on the device too. */
  remoteRandomString(bytes?: number): JSONStorePromise<string>
  base64Encode(text: string): JSONStorePromise<string>
  base64Decode(text: string): JSONStorePromise<string>
  /** Has no effect: the platform's WebCrypto is always used. */
  enableOSNativeEncryption(flag?: boolean): JSONStorePromise<0>
  enableNativeEncryption(flag?: boolean): JSONStorePromise<0>
}
