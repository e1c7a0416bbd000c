import { existsSync } from 'node:fs'
import { Command } from 'commander'
import { restoreStore } from '../../entry/node.ts'
import { CliError } from '../errors.ts'
import { interruptible } from '../interrupt.ts'
import { examples } from '../options.ts'
import { say } from '../output/print.ts'
import { withProgress } from '../output/progress.ts'
import { locateStore } from '../stores.ts'

export const restoreCommand = new Command('restore')
  .summary('make a new store from a backup')
  .description('Make a new store from a backup. This needs no password; the store has the one it had at the backup.')
  .argument('<store>', 'the store to create, as DIRECTORY/NAME')
  .argument('<file>', 'a file written by `haversack backup`')
  .addHelpText('after', examples('haversack restore data/crm-monday crm-monday.backup'))
  .action(async (label: string, file: string) => {
    const { directory, name } = locateStore(label)
    if (file === '-') throw new CliError('usage', 'A backup is restored from a file, not from standard input.')
    if (!existsSync(file))
      throw new CliError('notFound', `There is no file ${file}. Give the store first, then the backup.`)
    // The copy is left to finish, so that Ctrl-C leaves no part of a store behind.
    await interruptible(() =>
      withProgress((progress) => {
        progress.show(`Restoring ${label}…`)
        return restoreStore({ directory, name, backup: file })
      }),
    )
    say(`Restored ${label} from ${file}.`)
  })
