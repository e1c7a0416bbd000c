import { Command } from 'commander'
import { rangeOption } from '../../updates/arguments.ts'
import { checkAppId } from '../../updates/format/layout.ts'
import { CliError } from '../errors.ts'
import { examples, wholeNumber } from '../options.ts'
import { print, say } from '../output/print.ts'
import { type AppOptions, hostOf, withAppOptions } from '../release/options.ts'
import { counted, formatBytes } from '../words.ts'

export const pruneCommand = withAppOptions(new Command('prune'))
  .summary('remove old releases')
  .description('Remove the old releases of an app, and print their versions. What any channel still needs stays.')
  .requiredOption('--keep <count>', 'how many releases each channel keeps, the present one included', wholeNumber)
  .option('--dry-run', 'only say what would be removed')
  .addHelpText('after', examples('haversack prune --app shop --keep 5 --out releases'))
  .action(async (options: AppOptions & { keep: number; dryRun?: boolean }) => {
    const [app, keep] = [checkAppId(options.app, '--app'), rangeOption(options.keep, '--keep', 1, 1_000_000)]
    const { dryRun = false } = options
    const host = hostOf(options)
    await host.requirePermission(app)
    const { channels, versions, files, bytes } = await host.prune(app, { keep, dryRun })
    if (channels === 0) throw new CliError('notFound', `Nothing has been published for ${app}.`)
    const what = `${counted(versions.length, 'release')} of ${app}: ${counted(files, 'file')}, ${formatBytes(bytes)}`
    say(`${dryRun ? 'Would remove' : 'Removed'} ${what}.`)
    await print(versions)
  })
