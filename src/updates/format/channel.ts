import { isRecord } from '../../arguments.ts'
import { isSignedByAny, sign } from '../../crypto/signature.ts'
import { quoted } from '../../errors.ts'
import { isCount } from '../arguments.ts'
import { invalidRelease, refusedRelease } from '../errors.ts'
import { FORMAT, isHash, parseVersioned } from './json.ts'
import { LARGEST_MANIFEST, versionOf } from './manifest.ts'
import { LARGEST_PATCH } from './patch.ts'

export const LARGEST_CHANNEL = 16 * 1024

export interface Release {
  /** The hash of the manifest, which holds the hash of every file. */
  readonly manifest: string
  readonly size: number
  readonly label?: string
  readonly native?: string
  /** The versions that a patch leads from, each with the size of that patch. */
  readonly patches: readonly (readonly [string, number])[]
  /** A server halts the release once more than this percentage of devices credibly roll it back. */
  readonly haltAbove?: number
  /** Of a fallback: the number under which it was last published. */
  readonly sequence?: number
}

export interface ChannelName {
  readonly app: string
  readonly channel: string
}

/** What a channel offers. It is the one file that changes, and the one that is signed. */
export interface Announcement extends ChannelName {
  readonly sequence: number
  /** Seconds since 1970, for people to read. */
  readonly time: number
  readonly release: Release
  /** The percentage of devices that get `release`. The others get `fallback`. */
  readonly rollout?: number
  readonly fallback?: Release
  /** In place of `fallback`, where an updater that knows neither `newer` nor halts must not see it. */
  readonly stable?: Release
  /** The versions published since the fallback. A device that runs one of them stays with it. */
  readonly newer?: readonly string[]
  /** In a staged rollout, the latest versions from before the fallback. A built-in app takes it only if it is one. */
  readonly older?: readonly string[]
  /** In a rollback, the sequence number that first announced the release. */
  readonly restores?: number
}

const optional = (value: unknown, test: (value: unknown) => boolean) => value === undefined || test(value)
const isText = (value: unknown) => typeof value === 'string'
const isPercent = (value: unknown) => typeof value === 'number' && value >= 0 && value <= 100
const isTexts = (value: unknown) => Array.isArray(value) && value.every(isText)
const isPatch = (value: unknown) =>
  Array.isArray(value) && /^[0-9a-f]{16}$/.test(value[0]) && isCount(value[1]) && value[1] <= LARGEST_PATCH

function isRelease(value: unknown): boolean {
  if (!isRecord(value)) return false
  const { manifest, size, label, native, patches, haltAbove, sequence } = value
  const fits = isCount(size) && size <= LARGEST_MANIFEST && Array.isArray(patches) && patches.every(isPatch)
  const numbers = optional(haltAbove, isPercent) && optional(sequence, isCount)
  return fits && numbers && isHash(manifest) && optional(label, isText) && optional(native, isText)
}

export async function signAnnouncement(announcement: Announcement, key: CryptoKey): Promise<string> {
  const line = JSON.stringify({ format: FORMAT, ...announcement })
  return `${line}\n${await sign(key, line)}\n`
}

/** Checks the signature too, unless `keys` is 'unverified'. */
export async function readAnnouncement(
  text: string,
  expected: ChannelName,
  keys: readonly CryptoKey[] | 'unverified',
): Promise<Announcement> {
  const what = `The file of the channel ${quoted(expected.channel)}`
  const [line = '', signature = ''] = text.trimStart().split(/\r?\n/)
  const value = parseVersioned(line, what)
  if (keys !== 'unverified' && !(await isSignedByAny(keys, line, signature))) {
    throw refusedRelease(`${what} is not signed with this app's key.`)
  }
  const { app, channel, sequence, time, release, rollout, fallback, stable, newer, older, restores } = value
  if (app !== expected.app || channel !== expected.channel) {
    throw refusedRelease(`${what} was signed for another app or channel: ${quoted(`${app}/${channel}`)}.`)
  }
  const counts = isCount(sequence) && isCount(time) && optional(restores, isCount)
  const share = optional(rollout, isPercent) && optional(newer, isTexts) && optional(older, isTexts)
  const releases = isRelease(release) && optional(fallback, isRelease) && optional(stable, isRelease)
  if (counts && share && releases) return value as unknown as Announcement
  throw invalidRelease(`${what} lacks a field, or has one out of range.`)
}

export const fallbackOf = ({ fallback, stable }: Announcement): Release | undefined => fallback ?? stable

/** The release and its fallback, each with the number under which it was last published. */
export function offeredReleases(announcement: Announcement): [Release, ...Release[]] {
  const fallback = fallbackOf(announcement)
  return [{ ...announcement.release, sequence: announcement.sequence }, ...(fallback ? [fallback] : [])]
}

/** The release for a device that takes no part in the rollout. */
export function stableRelease(announcement: Announcement, halted: readonly string[]): Release | undefined {
  const releases = offeredReleases(announcement).slice(announcement.rollout === undefined ? 0 : 1)
  return releases.find(({ manifest }) => !halted.includes(versionOf(manifest)))
}
