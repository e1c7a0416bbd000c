import { Command } from 'commander'
import { quoted } from '../../errors.ts'
import { filesOf, requireFiles } from '../../server/releases/published.ts'
import { type Announcement, fallbackOf } from '../../updates/format/channel.ts'
import { versionOf } from '../../updates/format/manifest.ts'
import { CliError } from '../errors.ts'
import { examples } from '../options.ts'
import { print, say } from '../output/print.ts'
import { announce, type Channel, type Head, historyOf, requireHead } from '../release/channel.ts'
import { type SigningOptions, signingChannelOf, withSigningOptions } from '../release/options.ts'
import { writePatches } from '../release/patches.ts'

/** A server that keeps no reports has halted nothing. */
async function haltedOn(channel: Channel, head: Head): Promise<Set<string>> {
  const reports = (await channel.storage.reports?.(channel).catch(() => undefined)) ?? []
  return new Set([...head.halted, ...reports.filter(({ halted }) => halted).map(({ version }) => version)])
}

/** The last release that all devices were offered, leaving out those that were halted or themselves rolled back. */
async function releaseBefore(channel: Channel, head: Head): Promise<Announcement> {
  let before = Number.POSITIVE_INFINITY
  const halted = await haltedOn(channel, head)
  for await (const past of historyOf(channel, head)) {
    if (past.sequence >= before) continue
    const { manifest } = past.release
    const reachedAll = past.rollout === undefined && !halted.has(versionOf(manifest))
    if (reachedAll && manifest !== head.announcement.release.manifest) return past
    before = past.restores ?? past.sequence
  }
  // A prune keeps the fallback, though not its place in the history.
  const fallback = fallbackOf(head.announcement)
  if (fallback?.sequence !== undefined && fallback.manifest !== head.announcement.release.manifest) {
    return { ...head.announcement, release: fallback, sequence: fallback.sequence }
  }
  throw new CliError(
    'notFound',
    'There is no earlier release to go back to. Publish the build that devices should run.',
  )
}

async function releaseNamed(channel: Channel, head: Head, name: string): Promise<Announcement> {
  for await (const past of historyOf(channel, head)) {
    if ([versionOf(past.release.manifest), past.release.label, String(past.sequence)].includes(name)) return past
  }
  throw new CliError('notFound', `The channel has no release ${quoted(name)}. \`haversack releases\` lists them.`)
}

export const rollbackCommand = withSigningOptions(new Command('rollback'))
  .summary('offer an earlier release again')
  .description('Offer an earlier release to every device, under a new sequence number, and print its version.')
  .option('--to <release>', 'a version, label or number; the release before the present one unless given')
  .addHelpText('after', examples('haversack rollback --app shop --key keys/private.pem --out releases'))
  .action(async (options: SigningOptions & { to?: string }) => {
    const channel = await signingChannelOf(options)
    const head = await requireHead(channel)
    const past = await (options.to === undefined
      ? releaseBefore(channel, head)
      : releaseNamed(channel, head, options.to))
    const files = await filesOf(channel.storage, channel.app, past.release)
    await requireFiles(channel.storage, channel.app, files)
    const { manifest, size, label, native } = past.release
    const release = { manifest, size, label, native, patches: await writePatches(channel, head, manifest, files) }
    const sequence = await announce(channel, head, { release, restores: past.restores ?? past.sequence })
    say(`${channel.app} on ${channel.channel} is back at ${versionOf(release.manifest)}, as number ${sequence}.`)
    await print([versionOf(release.manifest)])
  })
