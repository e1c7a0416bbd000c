import { systemClock } from '../../clock.ts'
import { type Announcement, type ChannelName, type Release, readAnnouncement } from '../../updates/format/channel.ts'
import { CHANNEL_NAME, layout } from '../../updates/format/layout.ts'
import { withAppLock } from './app-lock.ts'
import { filesOf, readText, requireFiles } from './published.ts'
import type { ReleaseStorage, ReleaseStore } from './storage.ts'

const CHANNEL_FILE = new RegExp(`^(${CHANNEL_NAME})\\.txt$`)

export async function channelsOf(store: ReleaseStore, app: string): Promise<ChannelName[]> {
  const files = await store.list(`apps/${app}/channels`)
  return files.flatMap((file) => CHANNEL_FILE.exec(file)?.[1] ?? []).map((channel) => ({ app, channel }))
}

/** What a channel offers now, or offered under an earlier sequence number. The signature is not checked. */
export async function announcementOf(
  storage: ReleaseStorage,
  name: ChannelName,
  sequence?: number,
): Promise<Announcement | undefined> {
  const { app, channel } = name
  const file = sequence === undefined ? layout.channel(app, channel) : layout.history(app, channel, sequence)
  const text = await readText(storage, file)
  return text === undefined ? undefined : readAnnouncement(text, name, 'unverified')
}

interface Move extends ChannelName {
  readonly expected: string | undefined
  readonly next: string
  /** The releases whose files must all be there. */
  readonly needs: readonly Release[]
}

/** Replaces a channel file that still holds `expected`. Gives whether it did. */
export function moveChannel(
  store: ReleaseStore,
  { app, channel, expected, next, needs }: Move,
  clock = systemClock,
): Promise<boolean> {
  return withAppLock(store, app, clock, async (renew) => {
    for (const release of needs) {
      for (const file of await filesOf(store, app, release)) {
        await requireFiles(store, app, [file])
        await renew()
      }
    }
    return store.replace(layout.channel(app, channel), expected, next)
  })
}
