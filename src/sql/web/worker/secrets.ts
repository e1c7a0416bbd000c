import { toHex, utf8 } from '../../../encoding.ts'

/**
 * Makes names that only a holder of the data key can know. Tabs talk over channels named so, and channels cannot be
 * listed: a tab that has not unwrapped the key with the password can neither ask the owner anything nor listen.
 */
export async function secretNames(
  store: string,
  key: Uint8Array | undefined,
): Promise<(label: string) => Promise<string>> {
  const material = key ? Uint8Array.from(key) : utf8('plain')
  const hmac = await crypto.subtle.importKey('raw', material, { name: 'HMAC', hash: 'SHA-256' }, false, ['sign'])
  return async (label) =>
    toHex(new Uint8Array(await crypto.subtle.sign('HMAC', hmac, utf8(`haversack/${store}/${label}`))))
}

export const randomName = (): string => toHex(crypto.getRandomValues(new Uint8Array(16)))
