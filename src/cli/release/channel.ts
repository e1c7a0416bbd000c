import { utf8 } from '../../encoding.ts'
import { hasCode } from '../../errors.ts'
import { readText } from '../../server/releases/published.ts'
import {
  type Announcement,
  type ChannelName,
  readAnnouncement,
  signAnnouncement,
} from '../../updates/format/channel.ts'
import { splitHaltMark } from '../../updates/format/halt-mark.ts'
import { layout } from '../../updates/format/layout.ts'
import { CliError } from '../errors.ts'
import type { ReleaseHost } from './host.ts'

export interface Channel extends ChannelName {
  readonly storage: ReleaseHost
  readonly keys: readonly CryptoKey[] | 'unverified'
}

export interface SigningChannel extends Channel {
  readonly signingKey: CryptoKey
  readonly deltas: number
}

export interface Head {
  readonly text: string
  readonly announcement: Announcement
  /** The versions that the server has halted. */
  readonly halted: readonly string[]
}

/** What is signed next builds on this, so it must bear our signature: the host is not trusted. */
async function verified(text: string, channel: Channel): Promise<Announcement> {
  try {
    return await readAnnouncement(text, channel, channel.keys)
  } catch (cause) {
    if (!hasCode(cause, 'RELEASE_REFUSED') || channel.keys === 'unverified') throw cause
    const advice = 'Use the key that devices know. To change keys, name the earlier public key with --old-key.'
    throw new CliError('badInput', `${cause.message} ${advice}`, { cause })
  }
}

export async function headOf(channel: Channel): Promise<Head | undefined> {
  const served = await readText(channel.storage, layout.channel(channel.app, channel.channel))
  if (served === undefined) return undefined
  const { text, halted } = splitHaltMark(served)
  return { text, halted, announcement: await verified(text, channel) }
}

export async function requireHead(channel: Channel): Promise<Head> {
  const head = await headOf(channel)
  if (head) return head
  throw new CliError('notFound', `Nothing has been published for ${channel.app} on the channel ${channel.channel}.`)
}

/** Newest first. It ends at a gap, and at what another key signed. */
export async function* historyOf(channel: Channel, head: Head | undefined): AsyncGenerator<Announcement> {
  if (!head) return
  yield head.announcement
  for (let sequence = head.announcement.sequence - 1; sequence > 0; sequence--) {
    const text = await readText(channel.storage, layout.history(channel.app, channel.channel, sequence))
    const past = text && (await readAnnouncement(text, channel, channel.keys).catch(() => undefined))
    if (!past || past.sequence !== sequence) return
    yield past
  }
}

type Offer = Pick<Announcement, 'release' | 'rollout' | 'fallback' | 'stable' | 'newer' | 'older' | 'restores'>

/** The one step that devices can see. Gives the new sequence number. */
export async function announce(target: SigningChannel, head: Head | undefined, offer: Offer): Promise<number> {
  const { app, channel, storage, signingKey } = target
  const last = head?.announcement.sequence ?? 0
  const time = Math.floor(Date.now() / 1000)
  const text = await signAnnouncement({ app, channel, sequence: last + 1, time, ...offer }, signingKey)
  if (head) await storage.write(layout.history(app, channel, last), [utf8(head.text)])
  if (await storage.moveChannel({ app, channel, expected: head?.text, next: text, needs: [offer.release] }))
    return last + 1
  throw new CliError('locked', 'The channel has changed meanwhile. Look at its releases, and try again.')
}
