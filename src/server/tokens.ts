import { HTTPException } from 'hono/http-exception'
import { decodeProtectedHeader, errors, type JWTPayload, jwtVerify, SignJWT } from 'jose'
import type { Clock } from '../clock.ts'
import type { Bytes } from '../encoding.ts'
import { providerKeySet } from './provider-keys.ts'

const ALGORITHM = 'HS256'
const AUDIENCE = 'haversack'
/** Seconds by which the clock of whoever issued a token may differ from ours. */
const clockTolerance = 60
const requiredClaims = ['sub', 'exp']

/** What a token allows. Whatever it does not name is refused. */
export interface Grant {
  readonly user: string
  /** The ids of the apps that it may publish. */
  readonly publish: readonly string[]
  /** The spaces that it may sync, and whether it may change them. */
  readonly spaces: readonly string[]
  readonly write: boolean
}

export interface Bearer extends Grant {
  readonly claims: Record<string, unknown>
  /** Milliseconds since the epoch. */
  readonly expiresAt: number
}

/** An identity provider, whose tokens may sync and never publish. */
export interface IdentityProvider {
  /** Where its JSON Web Key Set is. */
  url: string
  issuer: string
  audience: string
  /** Says what a token allows, where it has no `spaces` and `write` claims of its own. */
  grant?(claims: Record<string, unknown>): { spaces: readonly string[]; write: boolean }
}

/** Throws a 401 unless the request bears a valid token. */
export type Authenticate = (request: Request) => Promise<Bearer>

export function issueToken(secret: Bytes, { user, publish, spaces, write }: Grant, seconds: number): Promise<string> {
  return new SignJWT(spaces.length > 0 ? { spaces, write } : { publish })
    .setProtectedHeader({ alg: ALGORITHM })
    .setSubject(user)
    .setAudience(AUDIENCE)
    .setIssuedAt()
    .setExpirationTime(`${seconds}s`)
    .sign(secret)
}

function bearerOf(claims: JWTPayload, { spaces, write, publish }: Record<string, unknown>): Bearer {
  const listOf = (value: unknown): string[] => (Array.isArray(value) ? value : [])
  return {
    user: String(claims.sub),
    spaces: listOf(spaces),
    write: write === true,
    // A sync token lives on a device, where it can be stolen.
    publish: spaces === undefined ? listOf(publish) : [],
    claims,
    expiresAt: (claims.exp as number) * 1000,
  }
}

function algorithmOf(token: string): string | undefined {
  try {
    return decodeProtectedHeader(token).alg
  } catch {
    return undefined
  }
}

export async function authenticator(
  secret: Bytes,
  clock: Clock,
  provider: IdentityProvider | undefined,
  onError: (error: unknown) => void,
): Promise<Authenticate> {
  const ownKey = await crypto.subtle.importKey('raw', secret, { name: 'HMAC', hash: 'SHA-256' }, false, ['verify'])
  const providerKeys = provider && providerKeySet(new URL(provider.url), clock, onError)

  async function verify(token: string): Promise<Bearer> {
    const currentDate = new Date(clock.now())
    if (!provider || !providerKeys || algorithmOf(token) === ALGORITHM) {
      const { payload } = await jwtVerify(token, ownKey, {
        algorithms: [ALGORITHM],
        audience: AUDIENCE,
        requiredClaims,
        currentDate,
        clockTolerance,
      })
      // Whoever holds the secret chose this time, and can allow for their own clock.
      if ((payload.exp as number) * 1000 <= clock.now()) throw new errors.JWTExpired('Expired.', payload)
      return bearerOf(payload, payload)
    }
    const { issuer, audience, grant } = provider
    const { payload } = await jwtVerify(token, providerKeys, {
      issuer,
      audience,
      requiredClaims,
      currentDate,
      clockTolerance,
    })
    const bearer = bearerOf(payload, { ...(grant ? grant(payload) : payload), publish: [] })
    return { ...bearer, expiresAt: bearer.expiresAt + clockTolerance * 1000 }
  }

  return async (request) => {
    const token = /^Bearer +(\S+)$/i.exec(request.headers.get('authorization') ?? '')?.[1]
    if (!token) throw new HTTPException(401, { message: 'The request bears no token.' })
    return verify(token).catch((error) => {
      // The token is not to blame when the provider's keys cannot be fetched.
      if (!(error instanceof errors.JOSEError)) throw error
      const message = error instanceof errors.JWTExpired ? 'The token has expired.' : 'The token is not valid here.'
      throw new HTTPException(401, { message })
    })
  }
}
