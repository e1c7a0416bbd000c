import { once } from 'node:events'
import { createServer as createHttpServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { Command } from 'commander'
import { messageOf } from '../../errors.ts'
import { rangeOption } from '../../updates/arguments.ts'
import { checkAppId, checkChannelName, DEFAULT_CHANNEL } from '../../updates/format/layout.ts'
import { Failure } from '../failure.ts'
import { interruptible } from '../interrupt.ts'
import { examples, wholeNumber } from '../options.ts'
import { print, say } from '../output/print.ts'
import { DATA_HELP, SECRET } from '../server-secret.ts'

interface Options {
  data: string
  port: number
  host: string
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

export const serveCommand = new Command('serve')
  .summary('run a server for releases')
  .description('Serve releases over HTTP, and print the address. Put a proxy in front of it for HTTPS.')
  .requiredOption('--data <directory>', DATA_HELP)
  .option('--port <number>', 'the port; 0 takes any free one', wholeNumber, 8787)
  .option('--host <address>', 'the address to listen on; 0.0.0.0 for all', '127.0.0.1')
  .option('--meteor <app[/channel]>', "answer Meteor's /__cordova/ routes from this published build")
  .addHelpText('after', examples('haversack serve --data server-data --port 8787'))
  .action(async ({ data, port, host, meteor }: Options) => {
    rangeOption(port, '--port', 0, 65535)
    if (host === '') throw new Failure('usage', '--host needs an address. 0.0.0.0 listens on all.')
    // Loaded here, so that the other commands start without them.
    const [{ createServer }, { getRequestListener }] = await Promise.all([
      import('../../server/app.ts'),
      import('@hono/node-server'),
    ])
    const { fetch } = await createServer({
      data,
      secret: process.env[SECRET],
      meteor: meteor === undefined ? undefined : meteorOf(meteor),
      onError: (error) => say(`error: ${messageOf(error)}`),
    })
    const server = createHttpServer({ requestTimeout: UPLOAD_MS }, getRequestListener(fetch)).listen(port, host)
    await once(server, 'listening').catch((cause) => {
      const reason =
        cause.code === 'EADDRINUSE' ? 'another program has it. Choose another with --port' : messageOf(cause)
      throw new Failure('failed', `Cannot listen on port ${port} of ${host}: ${reason}.`, { cause })
    })
    try {
      await interruptible(async (signal) => {
        const stopped = once(signal, 'abort')
        await print([`http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`])
        await stopped
      })
    } finally {
      setTimeout(() => server.closeAllConnections(), GRACE_MS).unref()
      await once(server.close(), 'close')
    }
  })
