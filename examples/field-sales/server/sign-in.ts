// A STAND-IN FOR REAL SIGN-IN. DO NOT DEPLOY IT: it gives a sync token to whoever names a user.
// A real app issues the same token once its own login has said who is asking, or accepts an identity provider's.
import { Hono } from 'hono'
import { SignJWT } from 'jose'
import { isUser, SPACE } from '../src/model.ts'

export function standInSignIn(secret: string): Hono {
  return new Hono().post('/stand-in-sign-in/:user', async (c) => {
    const user = c.req.param('user')
    if (!isUser(user)) return c.text('There is no such user.', 404)
    const token = await new SignJWT({ spaces: [SPACE], write: true })
      .setProtectedHeader({ alg: 'HS256' })
      .setSubject(user)
      .setAudience('haversack')
      .setExpirationTime('1h')
      .sign(new TextEncoder().encode(secret))
    return c.text(token)
  })
}
