import { randomBytes } from 'node:crypto'
import { SignJWT } from 'jose'

export const secret = randomBytes(32).toString('hex')

/** For `serve` of test/sync/serve.js. */
export const serverSettings = { env: { HAVERSACK_SECRET: secret }, args: ['--rate-limit', '1000000'] }

export const tokenFor = (user, space) =>
  new SignJWT({ sub: user, spaces: [space], write: true })
    .setProtectedHeader({ alg: 'HS256' })
    .setAudience('haversack')
    .setExpirationTime('1h')
    .sign(Buffer.from(secret))
