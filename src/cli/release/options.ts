import { createPrivateKey, createPublicKey } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { type Command, Option } from 'commander'
import { importSigningKey } from '../../crypto/signature.ts'
import { messageOf } from '../../errors.ts'
import { folderUrl } from '../../updates/arguments.ts'
import { checkAppId, checkChannelName, DEFAULT_CHANNEL } from '../../updates/format/layout.ts'
import { CliError } from '../errors.ts'
import { repeatable, wholeNumber } from '../options.ts'
import type { Channel, SigningChannel } from './channel.ts'
import { folderHost, type ReleaseHost } from './host.ts'
import { remoteHost, TOKEN } from './remote.ts'

export interface AppOptions {
  app: string
  out?: string
  server?: string
}

export interface ChannelOptions extends AppOptions {
  channel: string
}

export interface SigningOptions extends ChannelOptions {
  key: string
  oldKey?: string[]
  deltas: number
}

const MOST_DELTAS = 20

export function withAppOptions(command: Command): Command {
  return command
    .requiredOption('--app <id>', 'the id of the app')
    .addOption(new Option('--out <directory>', 'a folder of static releases').conflicts('server'))
    .option('--server <url>', `the address of \`haversack serve\`; writing takes a token in ${TOKEN}`)
}

export function withChannelOptions(command: Command): Command {
  return withAppOptions(command).option('--channel <name>', 'the channel', DEFAULT_CHANNEL)
}

export function withSigningOptions(command: Command): Command {
  return withChannelOptions(command)
    .requiredOption('--key <file>', 'the private.pem that signs the release')
    .option(
      '--old-key <file>',
      'a public.pem that signed earlier releases (repeatable)',
      repeatable((file) => [file]),
    )
    .option('--deltas <count>', 'make deltas from this many earlier releases', wholeNumber, 3)
}

export function hostOf({ out, server }: AppOptions): ReleaseHost {
  if (server !== undefined) return remoteHost(folderUrl(server, '--server'))
  if (out) return folderHost(out)
  throw new CliError('usage', 'Say where the releases are, with --out or --server.')
}

export function channelOf(options: ChannelOptions): Channel {
  const [app, channel] = [checkAppId(options.app, '--app'), checkChannelName(options.channel, '--channel')]
  return { app, channel, storage: hostOf(options), keys: 'unverified' }
}

async function readKey(file: string): Promise<string> {
  if (file.includes('-----BEGIN')) throw new CliError('usage', 'Give the name of the key file, not its text.')
  return readFile(file, 'utf8').catch((cause) => {
    throw new CliError('notFound', `The key cannot be read: ${messageOf(cause)}.`, { cause })
  })
}

export async function signingChannelOf(options: SigningOptions): Promise<SigningChannel> {
  const channel = channelOf(options)
  if (options.deltas > MOST_DELTAS) throw new CliError('usage', `--deltas can be ${MOST_DELTAS} at most.`)
  const pem = await readKey(options.key)
  const signingKey = await importSigningKey('private', pem)
  const own = String(createPublicKey(createPrivateKey(pem)).export({ type: 'spki', format: 'pem' }))
  const pems = [own, ...(await Promise.all((options.oldKey ?? []).map(readKey)))]
  const keys = await Promise.all(pems.map((text) => importSigningKey('public', text)))
  await channel.storage.requirePermission(channel.app)
  return { ...channel, keys, signingKey, deltas: options.deltas }
}
