import { checkOptions } from '../../arguments.ts'
import { importSigningKey } from '../../crypto/signature.ts'
import { badOption, folderUrl, rangeOption, textOption } from '../arguments.ts'
import type { Bundle } from '../bundle.ts'
import { textOf } from '../bytes.ts'
import { refusedRelease } from '../errors.ts'
import {
  type Announcement,
  LARGEST_CHANNEL,
  offeredReleases,
  type Release,
  readAnnouncement,
} from '../format/channel.ts'
import { splitHaltMark } from '../format/halt-mark.ts'
import { checkAppId, checkChannelName, DEFAULT_CHANNEL, layout } from '../format/layout.ts'
import { versionOf } from '../format/manifest.ts'
import type { SourceContext, UpdateSource } from '../source.ts'
import { planRelease } from './release-plan.ts'

export interface ReleaseSourceOptions {
  /** The address of `haversack serve`, or of the folder that `publish --out` filled. */
  url: string | URL
  appId: string
  /** 'production' unless given. */
  channel?: string
  /** The text of public.pem. Give several while changing keys. */
  publicKey: string | readonly string[]
  /** A release is installed only if it was published with the same `--native-version`, or both have none. */
  nativeVersion?: string
  /** Protects a new installation, which has seen no sequence number yet, from an old release. */
  minSequence?: number
}

/** Whether the fallback would be no step back for a device that runs this bundle. */
function mayFallBack({ newer = [], older }: Announcement, fallback: Release, minSequence: number, running: Bundle) {
  const { sequence = minSequence } = fallback
  if (newer.includes(running.version) || sequence < minSequence) return false
  // What was not downloaded may never have been published, and so be newer than all that the channel has.
  const isPlaced = running.downloadSize !== undefined || (minSequence > 0 && sequence > minSequence)
  return isPlaced || !older || [versionOf(fallback.manifest), ...older].includes(running.version)
}

/** `undefined` when the device stays as it is. */
function releaseFor(announcement: Announcement, halted: string[], minSequence: number, context: SourceContext) {
  const { rollout = 100 } = announcement
  const [release, fallback] = offeredReleases(announcement)
  const running = context.current.version
  const isOpen = ({ manifest }: Release) => !halted.includes(versionOf(manifest))
  // A device that already runs the release keeps it when the share shrinks, or when it came built in.
  if (running === versionOf(release.manifest) || (context.bucket < rollout && isOpen(release))) return release
  if (!fallback || !isOpen(fallback)) return undefined
  return mayFallBack(announcement, fallback, minSequence, context.current) ? fallback : undefined
}

/** Updates from the signed releases that `haversack publish` makes. */
export function releaseSource(options: ReleaseSourceOptions): UpdateSource {
  checkOptions(options ?? null, 'releaseSource', [
    'url',
    'appId',
    'channel',
    'publicKey',
    'nativeVersion',
    'minSequence',
  ])
  const root = folderUrl(options.url, 'url')
  const app = checkAppId(options.appId, 'appId')
  const channel = checkChannelName(options.channel ?? DEFAULT_CHANNEL, 'channel')
  const minSequence = rangeOption(options.minSequence ?? 0, 'minSequence', 0)
  const { nativeVersion } = options
  if (nativeVersion !== undefined) textOption(nativeVersion, 'nativeVersion')
  const pems = [options.publicKey].flat()
  const isPublic = (pem: unknown) =>
    typeof pem === 'string' && pem.includes('BEGIN PUBLIC KEY') && !/PRIVATE KEY/.test(pem)
  if (pems.length === 0 || !pems.every(isPublic)) throw badOption('publicKey', 'the text of public.pem')

  return {
    kind: 'release',
    appId: app,
    nativeVersion,
    options: { url: root, appId: app, channel, publicKey: pems, nativeVersion, minSequence },
    reportUrl: root + layout.reports(app, channel),
    async latest(context) {
      const keys = await Promise.all(pems.map((pem) => importSigningKey('public', pem)))
      // The limit leaves room for an HTML page, so that the error can say what it is.
      const text = await textOf([await context.http.whole(root + layout.channel(app, channel), 64 * LARGEST_CHANNEL)])
      const announcement = await readAnnouncement(text, { app, channel }, keys)
      const { sequence } = announcement
      const highest = Math.max(minSequence, await context.highestSequence(`${app}/${channel}`, sequence))
      if (sequence < highest) {
        throw refusedRelease(
          `The channel is at number ${sequence}, but ${highest} has been seen. It is a stale copy, or a replay.`,
        )
      }
      const release = releaseFor(announcement, splitHaltMark(text).halted, minSequence, context)
      return (
        release && {
          version: versionOf(release.manifest),
          label: release.label,
          compatible: release.native === nativeVersion,
          publication: release.sequence,
          plan: () => planRelease({ root, app, release }, context),
        }
      )
    },
  }
}
