import { resolve } from 'node:path'
import { Command, InvalidArgumentError } from 'commander'
import { versionOf } from '../../updates/format/manifest.ts'
import { isInside } from '../../updates/hosts/node/build-folder.ts'
import { CliError } from '../errors.ts'
import { examples } from '../options.ts'
import { print, say } from '../output/print.ts'
import { percent, withProgress } from '../output/progress.ts'
import { announce, headOf } from '../release/channel.ts'
import { fallbackFor } from '../release/fallback.ts'
import { type SigningOptions, signingChannelOf, withSigningOptions } from '../release/options.ts'
import { writePatches } from '../release/patches.ts'
import { readBuild, upload } from '../release/upload.ts'
import { counted, formatBytes } from '../words.ts'

interface Options extends SigningOptions {
  rollout: number
  haltAbove?: number
  label?: string
  nativeVersion?: string
}

function percentage(text: string): number {
  if (/^\d{1,3}(\.\d{1,2})?%?$/.test(text) && Number.parseFloat(text) <= 100) return Number.parseFloat(text)
  throw new InvalidArgumentError('Give a number from 0 to 100.')
}

function shortText(text: string): string {
  if (/^\P{Cc}{1,100}$/u.test(text)) return text
  throw new InvalidArgumentError('Give 1 to 100 characters on one line.')
}

export const publishCommand = withSigningOptions(new Command('publish'))
  .summary('sign a build folder and offer it to devices')
  .description('Publish a build folder as a release, and print its version. Devices see all of it or none.')
  .argument('<directory>', 'the build folder')
  .option('--rollout <percent>', 'offer it to this share of devices; publish again to widen it', percentage, 100)
  .option('--halt-above <percent>', 'have the server halt it if more devices than this roll it back', percentage)
  .option('--label <text>', 'a name for people, such as 1.4.0', shortText)
  .option('--native-version <text>', 'only for apps with this `nativeVersion`', shortText)
  .addHelpText(
    'after',
    examples(
      'haversack publish dist --app shop --key keys/private.pem --out releases',
      'haversack publish dist --app shop --key keys/private.pem --server https://updates.example.com --rollout 10 --halt-above 5',
    ),
  )
  .action(async (directory: string, options: Options) => {
    if (options.out && isInside(resolve(directory), resolve(options.out))) {
      throw new CliError('usage', '--out must lie outside the build folder, or each release would hold the last.')
    }
    const channel = await signingChannelOf(options)
    const head = await headOf(channel)
    const build = await readBuild(directory)
    const { release, added } = await withProgress(async (progress) => {
      const tell = (done: number) => progress.update(() => `Storing files… ${percent(done, build.files.length)}`)
      const { manifest, added } = await upload(channel, build, tell)
      progress.show('Making deltas…')
      const patches = await writePatches(channel, head, manifest.hash, build.files)
      const same = head?.announcement.release.manifest === manifest.hash ? head.announcement.release : undefined
      const { label = same?.label, nativeVersion: native = same?.native, haltAbove = same?.haltAbove } = options
      return { added, release: { manifest: manifest.hash, size: manifest.size, label, native, patches, haltAbove } }
    })
    const rollout = options.rollout < 100 ? options.rollout : undefined
    const fallback = await fallbackFor(channel, head, release, rollout !== undefined)
    const sequence = await announce(channel, head, { release, rollout, ...fallback })

    const version = versionOf(release.manifest)
    const audience = `${options.rollout}% of ${channel.app} on ${channel.channel}`
    say(
      `Published ${version} as number ${sequence} to ${audience}: ${counted(build.files.length, 'file')}, ${added} new.`,
    )
    for (const [from, size] of release.patches) say(`  patch from ${from}: ${formatBytes(size)}`)
    const lastNative = head?.announcement.release.native
    if (head && lastNative !== release.native) say('warning: Apps of the earlier native version will not install it.')
    if (head?.halted.includes(version)) say('warning: The release was halted, and is now offered again.')
    if (options.out && options.haltAbove !== undefined) {
      say('warning: --halt-above works only where `haversack serve` serves this folder.')
    }
    await print([version])
  })
