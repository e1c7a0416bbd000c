import { HTTPException } from 'hono/http-exception'
import { errors, jwtVerify, SignJWT } from 'jose'
import type { Bytes } from '../encoding.ts'

const ALGORITHM = 'HS256'
const AUDIENCE = 'haversack'

/** What a token allows. Whatever it does not name is refused. */
export interface Grant {
  readonly user: string
  /** The ids of the apps that it may publish. */
  readonly publish: readonly string[]
}

/** Throws a 401 unless the request bears a valid token. */
export type Authenticate = (request: Request) => Promise<Grant>

export function issueToken(secret: Bytes, { user, publish }: Grant, seconds: number): Promise<string> {
  return new SignJWT({ publish })
    .setProtectedHeader({ alg: ALGORITHM })
    .setSubject(user)
    .setAudience(AUDIENCE)
    .setIssuedAt()
    .setExpirationTime(`${seconds}s`)
    .sign(secret)
}

export function authenticator(secret: Bytes): Authenticate {
  return async (request) => {
    const token = /^Bearer +(\S+)$/i.exec(request.headers.get('authorization') ?? '')?.[1]
    if (!token) throw new HTTPException(401, { message: 'The request bears no token.' })
    try {
      const rules = { algorithms: [ALGORITHM], audience: AUDIENCE, requiredClaims: ['sub', 'exp'] }
      const { sub, publish } = (await jwtVerify(token, secret, rules)).payload
      return { user: String(sub), publish: Array.isArray(publish) ? publish : [] }
    } catch (error) {
      const message = error instanceof errors.JWTExpired ? 'The token has expired.' : 'The token is not valid here.'
      throw new HTTPException(401, { message })
    }
  }
}
