import { fromBase64, toBase64 } from '../../crypto/base64.ts'
import { randomBytes, subtleOf } from '../../crypto/web-crypto.ts'
import { type Bytes, fromHex, toHex, utf8 } from '../../encoding.ts'
import { ErrorObject, errorWithMessage, toCodedError } from './errors.ts'
import { fromPromise } from './promise.ts'
import { attempt, storeSite } from './runtime/calls.ts'
import { asRecord, isInteger } from './type-guards.ts'
import type { SecurityUtilsApi } from './types/security.ts'

/** IBM's platforms wrote version 1, which nothing authenticates. */
const FORMAT = { src: 'js', v: '2' } as const
const MAX_ITERATIONS = 20_000_000
const MAX_RANDOM_BYTES = 65_536
const MAX_REMOTE_BYTES = 64

const badText = (message: string) => errorWithMessage('BAD_PARAMETER_EXPECTED_STRING', message)

function checkText(value: unknown, name: string, least = 0): string {
  if (typeof value === 'string' && value.length >= least) return value
  throw badText(`\`${name}\` must be a string${least > 0 ? ' that is not empty' : ''}.`)
}

function checkCount(value: unknown, name: string, most: number): number {
  if (isInteger(value) && value >= 1 && value <= most) return value
  throw errorWithMessage('BAD_PARAMETER_EXPECTED_INT', `\`${name}\` must be a whole number from 1 to ${most}.`)
}

function checkHex(value: unknown, name: string, lengths?: number[]): Bytes {
  const text = checkText(value, name, 1)
  if (text.length % 2 === 0 && !/[^\da-f]/i.test(text) && (lengths?.includes(text.length) ?? true)) return fromHex(text)
  throw badText(`\`${name}\` must be ${lengths ? `${lengths.join(' or ')} ` : ''}hex digits.`)
}

const decode = (bytes: BufferSource) => new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes)

export function securityUtils(crypto: () => Crypto): SecurityUtilsApi {
  const subtle = () => subtleOf(crypto())
  const aesKey = (key: unknown, use: KeyUsage) =>
    subtle().importKey('raw', checkHex(key, 'key', [32, 64]), 'AES-GCM', false, [use])
  const random = (bytes: unknown, most: number) => toHex(randomBytes(crypto(), checkCount(bytes, 'bytes', most)))

  const methods: Record<keyof SecurityUtilsApi, (input: unknown) => Promise<unknown>> = {
    /** HMAC-SHA1, so that a password gives the key that it gave on Android and iOS. */
    async keygen(input) {
      const { password, salt, iterations } = asRecord(input)
      const algorithm = {
        name: 'PBKDF2',
        hash: 'SHA-1',
        salt: utf8(checkText(salt, 'salt', 1)),
        iterations: checkCount(iterations, 'iterations', MAX_ITERATIONS),
      }
      const secret = utf8(checkText(password, 'password', 1))
      const material = await subtle().importKey('raw', secret, 'PBKDF2', false, ['deriveBits'])
      return toHex(new Uint8Array(await subtle().deriveBits(algorithm, material, 256)))
    },

    async encrypt(input) {
      const { key, text } = asRecord(input)
      const [plain, iv] = [utf8(checkText(text, 'text')), randomBytes(crypto(), 12)]
      const sealed = await subtle().encrypt({ name: 'AES-GCM', iv }, await aesKey(key, 'encrypt'), plain)
      return { ct: toHex(new Uint8Array(sealed)), iv: toHex(iv), ...FORMAT }
    },

    async decrypt(input) {
      const { key, ct, iv, src, v } = asRecord(input)
      if (src !== FORMAT.src || String(v) !== FORMAT.v) {
        throw badText(
          "Only text with `src` 'js' and `v` '2' can be decrypted. Decrypt any other with what encrypted it.",
        )
      }
      const [algorithm, sealed] = [{ name: 'AES-GCM', iv: checkHex(iv, 'iv', [24]) }, checkHex(ct, 'ct')]
      const opened = subtle().decrypt(algorithm, await aesKey(key, 'decrypt'), sealed)
      return opened.then(decode, () => {
        throw errorWithMessage('COULD_NOT_GET_SECURE_KEY', 'The key is wrong, or the encrypted text has been changed.')
      })
    },

    localRandomString: async (bytes = 32) => random(bytes, MAX_RANDOM_BYTES),
    remoteRandomString: async (bytes = 20) => random(bytes, MAX_REMOTE_BYTES),

    base64Encode: async (text) => toBase64(utf8(checkText(text, 'text'))),

    async base64Decode(input) {
      const text = checkText(input, 'text')
      try {
        return decode(fromBase64(text))
      } catch {
        throw badText('`text` must be Base64 of UTF-8 text.')
      }
    },

    enableOSNativeEncryption: async () => 0,
    enableNativeEncryption: async () => 0,
  }

  const entries = Object.entries(methods).map(([name, method]) => {
    const refuse = (error: unknown) =>
      Promise.reject(new ErrorObject(storeSite(name), toCodedError(error, 'UNKNOWN_FAILURE')))
    return [name, (input: unknown) => fromPromise(attempt(() => method(input)).catch(refuse))]
  })
  return Object.fromEntries(entries)
}
