import { Command } from 'commander'
import type { JsonObject } from '../../query/json.ts'
import { versionOf } from '../../updates/format/manifest.ts'
import { examples, wholeNumber } from '../options.ts'
import { print } from '../output/print.ts'
import { tableLines } from '../output/table.ts'
import { historyOf, requireHead } from '../release/channel.ts'
import { type ChannelOptions, channelOf, withChannelOptions } from '../release/options.ts'

export const releasesCommand = withChannelOptions(new Command('releases'))
  .summary('list what a channel has offered')
  .description('List the releases of a channel, newest first: a table on a terminal, and JSON Lines in a pipe.')
  .option('--limit <count>', 'list this many', wholeNumber, 20)
  .addHelpText('after', examples('haversack releases --app shop --out releases'))
  .action(async (options: ChannelOptions & { limit: number }) => {
    const channel = channelOf(options)
    const rows: JsonObject[] = []
    for await (const { sequence, time, release, rollout = 100, restores } of historyOf(
      channel,
      await requireHead(channel),
    )) {
      if (rows.length >= options.limit) break
      const { label, native: nativeVersion } = release
      const published = new Date(time * 1000).toJSON()?.replace('.000', '')
      const row = { sequence, version: versionOf(release.manifest), label, nativeVersion, rollout, restores, published }
      rows.push(JSON.parse(JSON.stringify(row)))
    }
    const { isTTY, columns } = process.stdout
    await print(
      isTTY ? tableLines(rows, columns || 80, ['sequence', 'version']) : rows.map((row) => JSON.stringify(row)),
    )
  })
