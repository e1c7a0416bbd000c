import { checkOptions } from '../arguments.ts'
import { LONGEST_WAIT } from '../pause.ts'
import { badOption, rangeOption } from './arguments.ts'
import type { UpdaterOptions } from './types.ts'

export type UpdaterConfig = Required<UpdaterOptions>

export const DEFAULTS = {
  startupTimeout: 20_000,
  autoActivate: true,
  requestTimeout: 30_000,
  retries: 4,
  report: false,
  maxBytes: 2 ** 30,
  fetch: (url, init) => fetch(url, init),
} satisfies Omit<UpdaterConfig, 'source'>

export function parseUpdaterOptions(
  options: UpdaterOptions,
  owner: string,
  hostOptions: readonly string[],
): UpdaterConfig {
  checkOptions(options ?? null, owner, [...hostOptions, 'source', ...Object.keys(DEFAULTS)])
  const { source, autoActivate = DEFAULTS.autoActivate, fetch = DEFAULTS.fetch, report = DEFAULTS.report } = options
  if (typeof source?.latest !== 'function') throw badOption('source', 'the result of releaseSource or meteorSource')
  if (typeof autoActivate !== 'boolean') throw badOption('autoActivate', 'true or false')
  if (typeof fetch !== 'function') throw badOption('fetch', 'a function')
  if (typeof report !== 'boolean') throw badOption('report', 'true or false')
  if (report && !source.reportUrl) throw badOption('report', 'false unless the source is a releaseSource')
  const number = (name: 'startupTimeout' | 'requestTimeout' | 'retries' | 'maxBytes', least: number, most?: number) =>
    rangeOption(options[name] ?? DEFAULTS[name], name, least, most)
  return {
    source,
    autoActivate,
    fetch,
    report,
    startupTimeout: number('startupTimeout', 1, LONGEST_WAIT),
    requestTimeout: number('requestTimeout', 1, LONGEST_WAIT),
    retries: number('retries', 0, 100),
    maxBytes: number('maxBytes', 1),
  }
}
