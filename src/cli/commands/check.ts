import { Command } from 'commander'
import { CliError } from '../errors.ts'
import { examples } from '../options.ts'
import { print } from '../output/print.ts'
import { withProgress } from '../output/progress.ts'
import { locateStore, STORE_HELP, withStore } from '../stores.ts'
import { counted } from '../words.ts'

export const checkCommand = new Command('check')
  .summary('look for damage in a store')
  .description('Read the whole store and list any damage. It changes nothing, and exits with 7 if there is damage.')
  .argument('<store>', STORE_HELP)
  .addHelpText('after', examples('haversack check data/crm'))
  .action(async (label: string) => {
    const problems = await withStore(locateStore(label), (store) =>
      withProgress((progress) => {
        progress.show(`Checking ${label}…`)
        return store.check()
      }),
    )
    if (problems.length === 0) return print([`${label} is sound.`])
    // The verdict matters more than the list, so a closed pipe must not turn it into success.
    await print(problems.flatMap((problem) => problem.split('\n'))).catch(() => {})
    throw new CliError('damaged', `${label} is damaged: ${counted(problems.length, 'problem')}. Restore a backup.`)
  })
