import { type Bytes, fromHex, toHex, utf8 } from '../encoding.ts'
import { HaversackError, newerFormat } from '../errors.ts'
import { randomBytes, sha256, subtleOf } from './web-crypto.ts'

const FORMAT = 1
const ITERATIONS = 600_000
/** Keeps a forged record from making the device work for hours. */
const MAX_ITERATIONS = 20_000_000

/** The data key under AES-256-GCM, with a key from PBKDF2-HMAC-SHA256 of the password. Bytes are hex. */
export interface WrappedKey {
  readonly iterations: number
  readonly salt: string
  readonly iv: string
  readonly key: string
}

/** docs/file-format.md describes its text. */
export interface KeyRecord {
  /** Tells a wrong raw key from a damaged file. */
  readonly fingerprint: string
  /** Absent for a store made with a raw key. */
  readonly wrapped?: WrappedKey | undefined
  /** Set while the store's file is being made or removed, when its absence is no loss. */
  readonly provisional?: boolean | undefined
}

const shortHash = async (crypto: Crypto, text: string) => toHex((await sha256(crypto, utf8(text))).subarray(0, 16))

export function fingerprintOf(crypto: Crypto, dataKey: Uint8Array): Promise<string> {
  return shortHash(crypto, `haversack key ${toHex(dataKey)}`)
}

/** Tells a damaged record from a wrong password. */
function checksumOf(crypto: Crypto, { fingerprint, wrapped }: KeyRecord): Promise<string> {
  const parts = wrapped ? [wrapped.iterations, wrapped.salt, wrapped.iv, wrapped.key] : []
  return shortHash(crypto, [fingerprint, ...parts].join(' '))
}

export async function formatKeyRecord(crypto: Crypto, record: KeyRecord): Promise<string> {
  const { fingerprint, wrapped, provisional } = record
  const checksum = await checksumOf(crypto, record)
  return JSON.stringify({ format: FORMAT, fingerprint, wrapped, checksum, provisional: provisional || undefined })
}

export async function parseKeyRecord(crypto: Crypto, text: string): Promise<KeyRecord> {
  const damaged = () =>
    new HaversackError(
      'KEY_RECORD_DAMAGED',
      "The store's key record is damaged. Restore it, or the store, from a backup.",
    )
  let record: KeyRecord & { format: number; checksum: string }
  try {
    record = JSON.parse(text.trim()) ?? {}
  } catch {
    // No cause: the parser's message would quote the record.
    throw damaged()
  }
  if (Number.isInteger(record.format) && record.format > FORMAT) {
    throw newerFormat('The key record', record.format, FORMAT)
  }
  const iterations = record.wrapped?.iterations ?? 1
  const sound = record.format === FORMAT && iterations >= 1 && iterations <= MAX_ITERATIONS
  if (!sound || record.checksum !== (await checksumOf(crypto, record))) throw damaged()
  return record
}

async function wrappingKey(crypto: Crypto, password: string, salt: Bytes, iterations: number): Promise<CryptoKey> {
  const subtle = subtleOf(crypto)
  // Keyboards differ in how they spell an accented letter.
  const material = await subtle.importKey('raw', utf8(password.normalize('NFC')), 'PBKDF2', false, ['deriveBits'])
  const bits = await subtle.deriveBits({ name: 'PBKDF2', hash: 'SHA-256', salt, iterations }, material, 256)
  return subtle.importKey('raw', bits, 'AES-GCM', false, ['encrypt', 'decrypt'])
}

export async function wrapKey(crypto: Crypto, dataKey: Bytes, password: string): Promise<WrappedKey> {
  const salt = randomBytes(crypto, 16)
  const iv = randomBytes(crypto, 12)
  const wrapper = await wrappingKey(crypto, password, salt, ITERATIONS)
  const key = new Uint8Array(await crypto.subtle.encrypt({ name: 'AES-GCM', iv }, wrapper, dataKey))
  return { iterations: ITERATIONS, salt: toHex(salt), iv: toHex(iv), key: toHex(key) }
}

export async function unwrapKey(crypto: Crypto, wrapped: WrappedKey, password: string): Promise<Bytes> {
  const wrapper = await wrappingKey(crypto, password, fromHex(wrapped.salt), wrapped.iterations)
  try {
    const algorithm = { name: 'AES-GCM', iv: fromHex(wrapped.iv) }
    return new Uint8Array(await crypto.subtle.decrypt(algorithm, wrapper, fromHex(wrapped.key)))
  } catch (cause) {
    throw new HaversackError('WRONG_PASSWORD', 'The password is wrong for this store.', { cause })
  }
}
