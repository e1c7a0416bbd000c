import { Command } from 'commander'
import { interruptible } from '../interrupt.ts'
import { examples } from '../options.ts'
import { say } from '../output/print.ts'
import { withProgress } from '../output/progress.ts'
import { locateStore, STORE_HELP, withStore } from '../stores.ts'
import { formatBytes } from '../words.ts'

export const compactCommand = new Command('compact')
  .summary('give back the space of removed documents')
  .description('Rewrite a store without what was removed from it. It needs free space for the data that remains.')
  .argument('<store>', STORE_HELP)
  .addHelpText('after', examples('haversack compact data/crm'))
  .action(async (label: string) => {
    const { before, after } = await withStore(locateStore(label), (store) =>
      // It is left to finish, so that Ctrl-C leaves no copy behind.
      interruptible(() =>
        withProgress((progress) => {
          progress.show(`Compacting ${label}…`)
          return store.compact()
        }),
      ),
    )
    say(`Compacted ${label} from ${formatBytes(before)} to ${formatBytes(after)}.`)
  })
