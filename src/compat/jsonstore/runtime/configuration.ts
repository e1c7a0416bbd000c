import { checkOptions, invalidArgument, isPlainObject, isRecord } from '../../../arguments.ts'
import { checkCollectionName } from '../../../query/document.ts'
import { parseSyncOptions } from '../../../sync/options.ts'
import { asRecord, isText } from '../type-guards.ts'
import type { Configuration } from '../types/store.ts'

type Rule = [isValid: (value: unknown) => boolean, wanted: string]

const withMethods = (...names: string[]): Rule => [
  (value) => names.every((name) => typeof asRecord(value)[name] === 'function'),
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
  return (options.sync === undefined ? options : { ...options, sync: checkSync(options.sync) }) as Configuration
}

function checkSync(input: unknown): object {
  const known = ['url', 'token', 'space', 'serverCollections'] as const
  const { serverCollections = {}, ...address } = checkOptions(input, '`sync`', known)
  // The collections, and perhaps the space, are known only at `init`.
  parseSyncOptions({ ...address, space: address.space ?? 'any', collections: ['any'] })
  if (!isPlainObject(serverCollections)) {
    throw invalidArgument("`serverCollections` must give each name on the server, such as { outbox: 'reports' }.")
  }
  for (const name of Object.values(serverCollections)) checkCollectionName(name)
  return { ...address, serverCollections: { ...serverCollections } }
}
