import { checkOptions, invalidArgument, isPlainObject } from '../arguments.ts'
import { type Clock, systemClock } from '../clock.ts'
import { quoted } from '../errors.ts'
import { checkCollectionName } from '../query/document.ts'
import { httpTransport } from './http-transport.ts'
import { parseMergeRules, type RuleTree } from './merge-rules.ts'
import { isSpaceName, SPACE_RULE, type Transport } from './protocol.ts'
import type { Direction, Resolver } from './types.ts'

export interface SyncConfig {
  readonly space: string
  readonly collections: readonly (readonly [string, Direction])[]
  readonly transport: Transport
  readonly live: boolean
  readonly resolve: Resolver | undefined
  readonly rules: ReadonlyMap<string, RuleTree>
}

export function parseSyncOptions(input: unknown, clock = systemClock): SyncConfig {
  const options = checkOptions(input, 'startSync', [
    'url',
    'token',
    'transport',
    'space',
    'collections',
    'live',
    'resolve',
    'merge',
  ])
  const { space, live = true, resolve, merge = {} } = options
  if (!isSpaceName(space)) throw invalidArgument(`\`space\` must be ${SPACE_RULE}.`)
  if (typeof live !== 'boolean') throw invalidArgument('`live` must be true or false.')
  if (resolve !== undefined && typeof resolve !== 'function') throw invalidArgument('`resolve` must be a function.')
  const collections = parseCollections(options.collections)
  return {
    space,
    live,
    resolve: resolve as Resolver,
    collections,
    rules: parseMergeRules(
      merge,
      collections.map(([name]) => name),
    ),
    transport: parseTransport(options, space, clock),
  }
}

function parseCollections(collections: unknown): SyncConfig['collections'] {
  const entries = Array.isArray(collections)
    ? [...new Set(collections)].map((name) => [name, 'both'])
    : Object.entries(isPlainObject(collections) ? collections : {})
  if (entries.length === 0)
    throw invalidArgument("`collections` must name what to sync, such as ['accounts'] or { prices: 'pull' }.")
  return entries.map(([name, direction]) => {
    const checked = checkCollectionName(name)
    if (direction === 'both' || direction === 'pull' || direction === 'push') return [checked, direction]
    throw invalidArgument(`The direction of ${quoted(checked)} must be 'both', 'pull' or 'push'.`)
  })
}

function parseTransport(
  { url, token, transport }: { url?: unknown; token?: unknown; transport?: unknown },
  space: string,
  clock: Clock,
): Transport {
  if (transport !== undefined) {
    const methods = ['push', 'pull', 'verify'].map((name) => (transport as Record<string, unknown> | null)?.[name])
    if (url === undefined && methods.every((method) => typeof method === 'function')) return transport as Transport
    throw invalidArgument('`transport` takes the place of `url`, and needs push, pull and verify methods.')
  }
  if (typeof url !== 'string' || !/^(?:https?:\/\/[^/?#@\s]+|(?=\/(?!\/)))(?:\/[^?#\s]*)?$/i.test(url)) {
    throw invalidArgument(
      "`url` must be the sync server's address, such as 'https://sync.example.com', without a query.",
    )
  }
  if (typeof token === 'function' || (typeof token === 'string' && token !== ''))
    return httpTransport(url, space, token as string, clock)
  throw invalidArgument('`token` must be a string, or a function that gives one.')
}
