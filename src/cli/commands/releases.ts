import { Command } from 'commander'
import type { JsonObject } from '../../query/json.ts'
import type { ReleaseReport } from '../../server/reports/counts.ts'
import { versionOf } from '../../updates/format/manifest.ts'
import { CliError } from '../errors.ts'
import { examples, wholeNumber } from '../options.ts'
import { print, say } from '../output/print.ts'
import { tableLines } from '../output/table.ts'
import { type Channel, type Head, historyOf, requireHead } from '../release/channel.ts'
import { type ChannelOptions, channelOf, withChannelOptions } from '../release/options.ts'
import { TOKEN } from '../release/remote.ts'

const FIRST_COLUMNS = ['sequence', 'version', 'halted', 'devices', 'confirmations', 'rollbacks']

/** The list is of use without them, as from a file host or without a token. */
async function reportsOn(channel: Channel): Promise<ReleaseReport[] | undefined> {
  return channel.storage.reports?.(channel).catch((error) => {
    if (!(error instanceof CliError)) throw error
    say(`warning: The reports of devices are not shown. ${error.message}`)
    return undefined
  })
}

function outcomeOf(version: string, head: Head, reports: ReleaseReport[] | undefined) {
  const report = reports?.find((each) => each.version === version)
  const halted = head.halted.includes(version) || report?.halted ? true : undefined
  if (!reports) return { halted }
  const { devices = 0, confirmations = 0, rollbacks = 0, reasons } = report ?? {}
  return { halted, devices, confirmations, rollbacks, reasons: rollbacks > 0 ? reasons : undefined }
}

export const releasesCommand = withChannelOptions(new Command('releases'))
  .summary('list what a channel has offered, and how it fared')
  .description(
    'List the releases of a channel, newest first: a table on a terminal, and JSON Lines in a pipe. ' +
      `With --server and a token in ${TOKEN}, it shows what devices have reported.`,
  )
  .option('--limit <count>', 'list this many', wholeNumber, 20)
  .addHelpText('after', examples('haversack releases --app shop --out releases'))
  .action(async (options: ChannelOptions & { limit: number }) => {
    const channel = channelOf(options)
    const head = await requireHead(channel)
    const reports = await reportsOn(channel)
    const listed = new Set<string>()
    const rows: JsonObject[] = []
    for await (const { sequence, time, release, rollout = 100, restores } of historyOf(channel, head)) {
      if (rows.length >= options.limit) break
      const { label, native: nativeVersion, haltAbove } = release
      const version = versionOf(release.manifest)
      const published = new Date(time * 1000).toJSON()?.replace('.000', '')
      // Reports are by release, so they stand once, beside its latest number.
      const outcome = listed.has(version) ? {} : outcomeOf(version, head, reports)
      listed.add(version)
      const row = { sequence, version, label, nativeVersion, rollout, ...outcome, haltAbove, restores, published }
      rows.push(JSON.parse(JSON.stringify(row)))
    }
    const { isTTY, columns } = process.stdout
    await print(isTTY ? tableLines(rows, columns || 80, FIRST_COLUMNS) : rows.map((row) => JSON.stringify(row)))
  })
