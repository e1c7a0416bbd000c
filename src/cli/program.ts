import { Command } from 'commander'
import manifest from '../../package.json' with { type: 'json' }
import { backupCommand } from './commands/backup.ts'
import { checkCommand } from './commands/check.ts'
import { compactCommand } from './commands/compact.ts'
import { exportCommand } from './commands/export.ts'
import { findCommand } from './commands/find.ts'
import { importCommand } from './commands/import.ts'
import { infoCommand } from './commands/info.ts'
import { keygenCommand } from './commands/keygen.ts'
import { passwdCommand } from './commands/passwd.ts'
import { prepareCommand } from './commands/prepare.ts'
import { pruneCommand } from './commands/prune.ts'
import { publishCommand } from './commands/publish.ts'
import { releasesCommand } from './commands/releases.ts'
import { restoreCommand } from './commands/restore.ts'
import { rollbackCommand } from './commands/rollback.ts'
import { serveCommand } from './commands/serve.ts'
import { tokenCommand } from './commands/token.ts'
import { examples } from './options.ts'
import { say } from './output/print.ts'
import { NEW_PASSWORD, PASSWORD } from './password.ts'

const COMMANDS = [
  importCommand,
  exportCommand,
  findCommand,
  infoCommand,
  checkCommand,
  compactCommand,
  backupCommand,
  restoreCommand,
  passwdCommand,
  keygenCommand,
  prepareCommand,
  publishCommand,
  rollbackCommand,
  releasesCommand,
  pruneCommand,
  serveCommand,
  tokenCommand,
]

const HELP_FOOTER = `
A store is named as DIRECTORY/NAME. Its password comes from a prompt or from
${PASSWORD}, and a new one for passwd from ${NEW_PASSWORD}.
${examples(
  'haversack import data/crm people people.json --index age --search name',
  `haversack find data/crm people '{"age": {"$gte": 30}}' --sort name`,
  'haversack help import',
)}

Exit codes:
  0  done             3  input refused     6  store in use
  1  other failure    4  password          7  store or backup damaged
  2  wrong usage      5  not found       130  interrupted`

export function createProgram(): Command {
  const program = new Command('haversack')
    .description('Look after Haversack document stores, and publish updates of apps.')
    .version(manifest.version)
    .addHelpText('after', HELP_FOOTER)
    .configureOutput({ outputError: (text) => say(...withoutOptionValue(text).trimEnd().split('\n')) })
    .exitOverride()
  for (const command of COMMANDS) {
    command.copyInheritedSettings(program).showHelpAfterError(`See: haversack help ${command.name()}`)
    program.addCommand(command)
  }
  return program
}

/** Someone will try `--password=…`, and the complaint must not repeat it. */
function withoutOptionValue(text: string): string {
  const advice = `a password comes from a prompt or ${PASSWORD}, never from an option`
  return /^error: unknown option '(?:--pass|--pw|-p)/.test(text) ? `error: ${advice}` : text
}
