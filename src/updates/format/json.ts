import { isRecord } from '../../arguments.ts'
import { isCount } from '../arguments.ts'
import { invalidRelease, newerFormat } from '../errors.ts'

export const FORMAT = 1

export const isHash = (value: unknown): value is string => typeof value === 'string' && /^[0-9a-f]{64}$/.test(value)

export function parseObject(text: string, what: string): Record<string, unknown> {
  if (/^\s*</.test(text)) throw invalidRelease(`${what} is HTML. Check the address, and for a login page in the way.`)
  try {
    const value: unknown = JSON.parse(text)
    if (isRecord(value)) return value
  } catch {
    // The parser's message would quote the text.
  }
  throw invalidRelease(`${what} is not a JSON object.`)
}

export function parseVersioned(text: string, what: string): Record<string, unknown> {
  const value = parseObject(text, what)
  if (value.format === FORMAT) return value
  throw isCount(value.format) && value.format > FORMAT ? newerFormat(what) : invalidRelease(`${what} names no format.`)
}
