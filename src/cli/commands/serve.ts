import { once } from 'node:events'
import { createServer as createHttpServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { pathToFileURL } from 'node:url'
import { Command, Option } from 'commander'
import { messageOf } from '../../errors.ts'
import type { ServerOptions } from '../../server/options.ts'
import type { SyncHooks } from '../../server/sync/hooks.ts'
import { rangeOption } from '../../updates/arguments.ts'
import { checkAppId, checkChannelName, DEFAULT_CHANNEL } from '../../updates/format/layout.ts'
import { CliError } from '../errors.ts'
import { interruptible } from '../interrupt.ts'
import { examples, repeatable, wholeNumber } from '../options.ts'
import { print, say } from '../output/print.ts'
import { DATA_HELP, SECRET } from '../server-secret.ts'

interface Options {
  data: string
  port: number
  host: string
  database?: string
  origin?: string[]
  jwks?: string
  issuer?: string
  audience?: string
  hooks?: string
  rateLimit?: number
  reportLimit?: number
  horizonDays?: number
  meteor?: string
}

/** How long the requests under way may take after a signal. */
const GRACE_MS = 5000
/** Node's five minutes are too few for a large file on a slow line. */
const UPLOAD_MS = 3_600_000

function meteorOf(text: string) {
  const [appId, ...rest] = text.split('/')
  const channel = rest.length > 0 ? rest.join('/') : DEFAULT_CHANNEL
  return { appId: checkAppId(appId, '--meteor'), channel: checkChannelName(channel, 'the channel of --meteor') }
}

async function hooksIn(file: string): Promise<SyncHooks> {
  const { authorize, validate }: SyncHooks = await import(pathToFileURL(file).href).catch((cause) => {
    throw new CliError('failed', `Cannot load the hooks in ${file}: ${messageOf(cause)}`, { cause })
  })
  if (authorize || validate) return { authorize, validate }
  throw new CliError('usage', `${file} exports neither authorize nor validate.`)
}

const log = (level: 'info' | 'error', entry: object) => say(JSON.stringify({ time: new Date(), level, ...entry }))

async function serverOptions(options: Options): Promise<ServerOptions> {
  const { data, database, origin, jwks, issuer, audience, hooks, rateLimit, horizonDays, meteor } = options
  const provider = [jwks, issuer, audience]
  if (provider.some(Boolean) && !provider.every(Boolean))
    throw new CliError('usage', '--jwks, --issuer and --audience go together.')
  return {
    data,
    database,
    secret: process.env[SECRET],
    jwks: jwks && issuer && audience ? { url: jwks, issuer, audience } : undefined,
    origins: origin,
    rateLimit,
    reportLimit: options.reportLimit,
    horizonDays,
    meteor: meteor === undefined ? undefined : meteorOf(meteor),
    ...(hooks !== undefined && (await hooksIn(hooks))),
    onError: (error) => log('error', { message: messageOf(error) }),
    onRequest: (entry) => log('info', entry),
  }
}

export const serveCommand = new Command('serve')
  .summary('run a server for sync and releases')
  .description('Serve sync and releases over HTTP, and print the address. Put a proxy in front of it for HTTPS.')
  .requiredOption('--data <directory>', DATA_HELP)
  .option('--port <number>', 'the port; 0 takes any free one', wholeNumber, 8787)
  .option('--host <address>', 'the address to listen on; 0.0.0.0 for all', '127.0.0.1')
  .addOption(new Option('--database <url>', 'keep documents and releases in PostgreSQL').env('HAVERSACK_DATABASE'))
  .option(
    '--origin <origin>',
    'let pages of this origin sync (repeatable)',
    repeatable((origin) => [origin]),
  )
  .option('--jwks <url>', "also accept tokens signed by an identity provider's keys")
  .option('--issuer <name>', 'the issuer that those tokens must name')
  .option('--audience <name>', 'the audience that those tokens must name')
  .option('--hooks <file>', 'a module that exports authorize, validate or both')
  .option('--rate-limit <number>', 'sync requests a minute for each user (default: 1200)', wholeNumber)
  .option('--report-limit <number>', 'requests with reports a minute for each app (default: 600)', wholeNumber)
  .option('--horizon-days <number>', 'how long removals are kept (default: 90)', wholeNumber)
  .option('--meteor <app[/channel]>', "answer Meteor's /__cordova/ routes from this published build")
  .addHelpText('after', examples('haversack serve --data server-data --port 8787'))
  .action(async (options: Options) => {
    const { port, host } = options
    rangeOption(port, '--port', 0, 65535)
    if (host === '') throw new CliError('usage', '--host needs an address. 0.0.0.0 listens on all.')
    // Loaded here, so that the other commands start without them.
    const [{ createServer }, { getRequestListener }] = await Promise.all([
      import('../../server/app.ts'),
      import('@hono/node-server'),
    ])
    const { fetch, close } = await createServer(await serverOptions(options))
    const server = createHttpServer({ requestTimeout: UPLOAD_MS }, getRequestListener(fetch)).listen(port, host)
    await once(server, 'listening').catch(async (cause) => {
      await close()
      const reason =
        cause.code === 'EADDRINUSE' ? 'another program has it. Choose another with --port' : messageOf(cause)
      throw new CliError('failed', `Cannot listen on port ${port} of ${host}: ${reason}.`, { cause })
    })
    try {
      await interruptible(async (signal) => {
        const stopped = once(signal, 'abort')
        await print([`http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`])
        await stopped
      })
    } finally {
      setTimeout(() => server.closeAllConnections(), GRACE_MS).unref()
      const closed = once(server.close(), 'close')
      await close()
      // The event streams have just ended, and their connections would otherwise be kept alive.
      const idleCloser = setInterval(() => server.closeIdleConnections(), 50)
      await closed.finally(() => clearInterval(idleCloser))
    }
  })
