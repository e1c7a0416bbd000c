import { Command } from 'commander'
import { CliError } from '../errors.ts'
import { examples } from '../options.ts'
import { say } from '../output/print.ts'
import { choosePassword, NEW_PASSWORD, PASSWORD } from '../password.ts'
import { locateStore, STORE_HELP, withStore } from '../stores.ts'

export const passwdCommand = new Command('passwd')
  .summary('change the password of a store')
  .description(
    `Change the password of an encrypted store. The passwords come from prompts, or from ${PASSWORD} and ` +
      `${NEW_PASSWORD}. Earlier backups keep the old password.`,
  )
  .argument('<store>', STORE_HELP)
  .addHelpText('after', examples('haversack passwd data/crm'))
  .action((label: string) =>
    withStore(locateStore(label), async (store, password) => {
      if (password === undefined) {
        const advice = 'To encrypt it, export it and import the dump into a new store with a password.'
        throw new CliError('password', `${label} is not encrypted, so it has no password to change. ${advice}`)
      }
      const newPassword = await choosePassword(NEW_PASSWORD, `New password for ${label}: `)
      if (newPassword === undefined) {
        throw new CliError('password', `No new password was given. Type one on a terminal, or set ${NEW_PASSWORD}.`)
      }
      await store.changePassword(password, newPassword)
      say(`Changed the password of ${label}.`)
    }),
  )
