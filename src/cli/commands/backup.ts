import { existsSync } from 'node:fs'
import { stat } from 'node:fs/promises'
import { Command } from 'commander'
import { CliError } from '../errors.ts'
import { interruptible } from '../interrupt.ts'
import { examples } from '../options.ts'
import { say } from '../output/print.ts'
import { withProgress } from '../output/progress.ts'
import { locateStore, STORE_HELP, withStore } from '../stores.ts'
import { formatBytes } from '../words.ts'

export const backupCommand = new Command('backup')
  .summary('copy a store into one file')
  .description("Copy a whole store into one new file. The backup of an encrypted store keeps the store's password.")
  .argument('<store>', STORE_HELP)
  .argument('<file>', 'the file to create')
  .addHelpText('after', examples('haversack backup data/crm crm-monday.backup'))
  .action(async (label: string, file: string) => {
    if (file === '-') throw new CliError('usage', 'A backup needs a file. To write to a pipe, use `haversack export`.')
    if (existsSync(file)) throw new CliError('failed', `${file} exists. Give the name of a new file.`)
    await withStore(locateStore(label), (store) =>
      // The copy is left to finish, so that Ctrl-C leaves no part of one behind.
      interruptible(() =>
        withProgress((progress) => {
          progress.show(`Backing up ${label}…`)
          return store.backup(file)
        }),
      ),
    )
    say(`Backed up ${label} to ${file} (${formatBytes((await stat(file)).size)}).`)
  })
