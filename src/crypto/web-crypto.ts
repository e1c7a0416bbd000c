import type { Bytes } from '../encoding.ts'
import { HaversackError } from '../errors.ts'

export function randomBytes(crypto: Crypto, length: number): Bytes {
  return crypto.getRandomValues(new Uint8Array(length))
}

export function subtleOf(crypto: Crypto): SubtleCrypto {
  if (crypto.subtle) return crypto.subtle
  throw new HaversackError(
    'UNSUPPORTED',
    'WebCrypto is not available. A page must be served over HTTPS or from localhost.',
  )
}

export async function sha256(crypto: Crypto, bytes: Bytes): Promise<Bytes> {
  return new Uint8Array(await subtleOf(crypto).digest('SHA-256', bytes))
}
