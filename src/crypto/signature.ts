import { utf8 } from '../encoding.ts'
import { HaversackError } from '../errors.ts'
import { fromBase64, toBase64 } from './base64.ts'
import { subtleOf } from './web-crypto.ts'

const ECDSA = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' }

const KINDS = {
  public: { label: 'PUBLIC KEY', format: 'spki', usage: 'verify' },
  private: { label: 'PRIVATE KEY', format: 'pkcs8', usage: 'sign' },
} as const

/** Reads a P-256 key from PEM text. */
export async function importSigningKey(kind: keyof typeof KINDS, pem: string): Promise<CryptoKey> {
  const { label, format, usage } = KINDS[kind]
  const subtle = subtleOf(crypto)
  const body = new RegExp(`-----BEGIN ${label}-----([^-]+)-----END`).exec(pem)?.[1] ?? ''
  try {
    return await subtle.importKey(format, fromBase64(body), ECDSA, false, [usage])
  } catch {
    throw new HaversackError(
      'INVALID_ARGUMENT',
      `That is not a P-256 ${kind} key. Give the text of the ${kind}.pem that \`haversack keygen\` made.`,
    )
  }
}

export async function sign(key: CryptoKey, text: string): Promise<string> {
  return toBase64(new Uint8Array(await subtleOf(crypto).sign(ECDSA, key, utf8(text))))
}

export async function isSignedByAny(keys: readonly CryptoKey[], text: string, signature: string): Promise<boolean> {
  if (!/^[A-Za-z0-9+/]{86}==$/.test(signature)) return false
  const checks = keys.map((key) => subtleOf(crypto).verify(ECDSA, key, fromBase64(signature), utf8(text)))
  return (await Promise.all(checks)).includes(true)
}
