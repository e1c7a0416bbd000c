import { checkOptions, invalidArgument, isRecord } from '../../../arguments.ts'
import { parseSyncOptions } from '../../../sync/options.ts'
import { bagOf, isText } from '../shapes.ts'
import type { Configuration } from '../types/store.ts'

type Rule = [isValid: (value: unknown) => boolean, wanted: string]

const withMethods = (...names: string[]): Rule => [
  (value) => names.every((name) => typeof bagOf(value)[name] === 'function'),
  `an object with the methods ${names.join(', ')}`,
]

const RULES: Record<keyof Configuration, Rule> = {
  directory: [isText, 'the path of a folder'],
  driver: withMethods('list', 'inspect', 'acquire'),
  keyStore: withMethods('get', 'set', 'delete'),
  secureKeyStore: withMethods('get', 'set', 'delete'),
  serverUrl: [
    (value) => isText(value) && /^(?:https?:\/\/[^/]|\/)[^?#]*$/i.test(value),
    'an http(s) URL or a path from /',
  ],
  sync: [isRecord, 'an object such as { url, token, space }'],
  onAnalytics: [(value) => typeof value === 'function', 'a function'],
}

export function checkConfiguration(input: unknown): Configuration {
  const options = checkOptions(input, 'configure', Object.keys(RULES) as (keyof Configuration)[])
  for (const [name, value] of Object.entries(options)) {
    const [isValid, wanted] = RULES[name as keyof Configuration]
    if (value !== undefined && !isValid(value)) throw invalidArgument(`\`${name}\` must be ${wanted}.`)
  }
  if (options.sync === undefined) return options as Configuration
  const sync = { ...checkOptions(options.sync, '`sync`', ['url', 'token', 'space']) }
  // The collections, and perhaps the space, are known only at `init`.
  parseSyncOptions({ ...sync, space: sync.space ?? 'any', collections: ['any'] })
  return { ...options, sync } as Configuration
}
