import { Command, InvalidArgumentError, Option } from 'commander'
import { tokenSecret } from '../../server/secret.ts'
import { isSpaceName, SPACE_RULE } from '../../sync/protocol.ts'
import { textOption } from '../../updates/arguments.ts'
import { checkAppId } from '../../updates/format/layout.ts'
import { CliError } from '../errors.ts'
import { examples, repeatable } from '../options.ts'
import { print } from '../output/print.ts'
import { DATA_HELP, SECRET } from '../server-secret.ts'

interface Options {
  data: string
  user: string
  space?: string[]
  readOnly?: true
  publish?: string[]
  expires: number
}

const SECONDS = { s: 1, m: 60, h: 3600, d: 86_400 }

function duration(text: string): number {
  const [, count, unit] = /^([1-9]\d{0,4})([smhd])$/.exec(text) ?? []
  if (!unit) throw new InvalidArgumentError('Give a number and s, m, h or d, such as 30d.')
  return Number(count) * SECONDS[unit as keyof typeof SECONDS]
}

export const tokenCommand = new Command('token')
  .summary('print a token for the server')
  .requiredOption('--data <directory>', DATA_HELP)
  .requiredOption('--user <name>', 'whom it is for')
  .option(
    '--space <name>',
    'let it sync this space (repeatable)',
    repeatable((space) => [space]),
  )
  .option('--read-only', 'let it pull, and not push')
  .option(
    '--publish <app>',
    'let it publish this app (repeatable)',
    repeatable((app) => [app]),
  )
  .addOption(new Option('--expires <time>', 'how long it lasts').argParser(duration).default(duration('90d'), '90d'))
  .addHelpText(
    'after',
    examples(
      'haversack token --data server-data --user alice --space team-1',
      'haversack token --data server-data --user ci --publish shop',
    ),
  )
  .action(async ({ data, user, space: spaces = [], readOnly, publish = [], expires }: Options) => {
    if (publish.length + spaces.length === 0)
      throw new CliError('usage', 'Say what the token allows, with --space or --publish.')
    if (publish.length > 0 && (spaces.length > 0 || readOnly))
      throw new CliError('usage', 'A sync token cannot publish. Make one token for each.')
    if (!spaces.every(isSpaceName)) throw new CliError('usage', `--space must be ${SPACE_RULE}.`)
    const grant = {
      user: textOption(user, '--user'),
      spaces,
      write: !readOnly,
      publish: publish.map((app) => checkAppId(app, '--publish')),
    }
    const { issueToken } = await import('../../server/tokens.ts')
    await print([await issueToken(await tokenSecret(textOption(data, '--data'), process.env[SECRET]), grant, expires)])
  })
