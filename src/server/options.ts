import { checkOptions } from '../arguments.ts'
import { badOption, rangeOption, textOption } from '../updates/arguments.ts'
import { checkAppId, checkChannelName, DEFAULT_CHANNEL } from '../updates/format/layout.ts'
import type { SyncHooks } from './sync/hooks.ts'
import type { IdentityProvider } from './tokens.ts'

export interface RequestLog {
  method: string
  path: string
  status: number
  /** Until the answer began. */
  milliseconds: number
  user?: string | undefined
}

export interface ServerOptions extends SyncHooks {
  /** The folder for the secret and, without `database`, for all that the server keeps. */
  data: string
  /** A `postgres://` address. Documents and releases are then kept there. */
  database?: string
  /** Signs tokens. Without it, a random one is kept in the data folder. */
  secret?: string
  /** Also accepts the tokens of an identity provider. */
  jwks?: IdentityProvider
  /** The origins whose pages may sync, such as `https://app.example.com`. */
  origins?: readonly string[]
  /** Sync requests a minute, for each user in each process. 1,200 unless given. */
  rateLimit?: number
  /** Requests with reports of updates a minute, for each app in each process. 600 unless given. */
  reportLimit?: number
  /** For how long removals are kept for devices that are away. 90 unless given. */
  horizonDays?: number
  /** The published Meteor build to offer at `/__cordova/`. */
  meteor?: { appId: string; channel?: string }
  /** Hears of each fault of the server itself. `console.error` unless given. */
  onError?(error: unknown): void
  onRequest?(entry: RequestLog): void
}

const FUNCTIONS = ['authorize', 'validate', 'onError', 'onRequest'] as const

function parseProvider(jwks: IdentityProvider): IdentityProvider {
  checkOptions(jwks ?? null, 'jwks', ['url', 'issuer', 'audience', 'grant'])
  if (!/^https?:/.test(String(jwks.url)) || !URL.canParse(jwks.url))
    throw badOption('jwks.url', 'an http or https address')
  // Without them, a token that the provider made for any other app would do.
  textOption(jwks.issuer, 'jwks.issuer')
  textOption(jwks.audience, 'jwks.audience')
  if (jwks.grant !== undefined && typeof jwks.grant !== 'function') throw badOption('jwks.grant', 'a function')
  return jwks
}

/** It is called from timers and socket events, where an exception would end the process. */
function neverThrowing(onError: (error: unknown) => unknown): (error: unknown) => void {
  return (error) => void (async () => onError(error))().catch(console.error)
}

export function parseServerOptions(options: ServerOptions) {
  const others = ['data', 'database', 'secret', 'jwks', 'origins', 'rateLimit', 'reportLimit', 'horizonDays', 'meteor']
  checkOptions(options ?? null, 'createServer', [...others, ...FUNCTIONS])
  const {
    database,
    secret,
    jwks,
    origins = [],
    rateLimit = 1200,
    horizonDays = 90,
    meteor,
    authorize,
    validate,
  } = options
  if (meteor) checkOptions(meteor, 'meteor', ['appId', 'channel'])
  for (const name of FUNCTIONS)
    if (!['undefined', 'function'].includes(typeof options[name])) throw badOption(name, 'a function')
  if (database !== undefined && !/^postgres(?:ql)?:\/\//.test(database))
    throw badOption('database', 'a postgres:// address')
  if (!Array.isArray(origins) || !origins.every((origin) => /^[a-z][a-z\d+.-]*:\/\/[^/?#*\sA-Z]+$/.test(origin))) {
    throw badOption('origins', 'a list of origins in lower case and without a path, such as https://app.example.com')
  }
  return {
    data: textOption(options.data, 'data'),
    database,
    secret,
    jwks: jwks === undefined ? undefined : parseProvider(jwks),
    origins,
    rateLimit: rangeOption(rateLimit, 'rateLimit', 1),
    reportLimit: rangeOption(options.reportLimit ?? 600, 'reportLimit', 1),
    horizonDays: rangeOption(horizonDays, 'horizonDays', 0, 100_000),
    hooks: { authorize, validate },
    meteor: meteor && {
      app: checkAppId(meteor.appId, 'meteor.appId'),
      channel: checkChannelName(meteor.channel ?? DEFAULT_CHANNEL, 'meteor.channel'),
    },
    onError: neverThrowing(options.onError ?? console.error),
    onRequest: options.onRequest,
  }
}
