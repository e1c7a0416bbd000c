import { randomBytes, timingSafeEqual } from 'node:crypto'
import { plainAnswer } from '../../serving/respond.ts'
import { decodedPath } from '../../serving/routes.ts'

const TOKEN = 'cdvToken'

/** Every port of localhost shares its cookies, so ours carry the port in their names. */
const cookieName = (url: URL, name: string) => `haversack-${name}-${url.port}`

export function cookieOf(request: Request, url: URL, name: string): string | undefined {
  const value = new RegExp(`(?:^|; *)${cookieName(url, name)}=([^;]*)`).exec(request.headers.get('cookie') ?? '')?.[1]
  return value && decodedPath(value)
}

export function setCookie(response: Response, url: URL, name: string, value: string): Response {
  // Lax, so that a page can come back from a sign-in elsewhere.
  const cookie = `${cookieName(url, name)}=${encodeURIComponent(value)}; Path=/; HttpOnly; SameSite=Lax`
  response.headers.append('set-cookie', cookie)
  return response
}

/** Keeps out other programs of the device, and the pages of other sites. */
export function createGate() {
  const token = randomBytes(24).toString('base64url')
  const isToken = (given: string | null | undefined) => {
    const bytes = Buffer.from(given ?? '')
    return bytes.length === token.length && timingSafeEqual(bytes, Buffer.from(token))
  }

  async function pass(request: Request, port: number, answer: (url: URL) => Promise<Response>): Promise<Response> {
    // A site can point a name of its own at this address, but cannot make a browser send ours.
    const host = request.headers.get('host')?.toLowerCase() ?? ''
    if (!['localhost', '127.0.0.1', '[::1]'].some((name) => host === `${name}:${port}`)) {
      return plainAnswer(403, 'This server answers only as localhost.')
    }
    const url = new URL(request.url)
    if (isToken(url.searchParams.get(TOKEN))) {
      url.searchParams.delete(TOKEN)
      return setCookie(await answer(url), url, 'token', token)
    }
    const [site, origin, destination] = ['sec-fetch-site', 'origin', 'sec-fetch-dest'].map((name) =>
      request.headers.get(name),
    )
    const fromElsewhere = (origin ?? url.origin) !== url.origin || /^(?:same|cross)-site$/.test(site ?? '')
    const mayEnter = !fromElsewhere || (destination === 'document' && request.method === 'GET')
    if (mayEnter && isToken(cookieOf(request, url, 'token'))) return answer(url)
    return plainAnswer(403, 'This request lacks the launch token.')
  }

  return { pass, query: `?${TOKEN}=${token}` }
}
