import type { Context } from 'hono'
import { HTTPException } from 'hono/http-exception'
import type { ChannelName } from '../../updates/format/channel.ts'
import { APP_ID, CHANNEL_NAME } from '../../updates/format/layout.ts'
import type { Authenticate } from '../tokens.ts'

/** These become parts of file names. */
function nameIn(c: Context, parameter: string, pattern: string): string {
  const name = c.req.param(parameter) ?? ''
  if (new RegExp(`^${pattern}$`).test(name)) return name
  throw new HTTPException(404, { message: 'Not found.' })
}

export const appIn = (c: Context): string => nameIn(c, 'app', APP_ID)
export const channelIn = (c: Context): ChannelName => ({ app: appIn(c), channel: nameIn(c, 'channel', CHANNEL_NAME) })

export async function requirePublisher(authenticate: Authenticate, c: Context, app: string): Promise<void> {
  const { publish } = await authenticate(c.req.raw)
  if (!publish.includes(app)) throw new HTTPException(403, { message: 'The token may not publish this app.' })
}
