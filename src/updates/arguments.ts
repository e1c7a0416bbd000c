import { invalidArgument } from '../arguments.ts'
import type { HaversackError } from '../errors.ts'

export function badOption(name: string, rule: string): HaversackError {
  return invalidArgument(`\`${name}\` must be ${rule}.`)
}

export function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0
}

export function textOption(value: unknown, name: string): string {
  if (typeof value === 'string' && value !== '') return value
  throw badOption(name, 'a string that is not empty')
}

export function rangeOption(value: unknown, name: string, least: number, most = Number.MAX_SAFE_INTEGER): number {
  if (isCount(value) && value >= least && value <= most) return value
  throw badOption(name, `a whole number from ${least} to ${most}`)
}

/** Gives the address with a final slash, so that a path can follow it. */
export function folderUrl(value: unknown, name: string): string {
  const text = value instanceof URL ? value.href : textOption(value, name)
  if (/^https?:\/\/[^/@?#\s]+(\/[^?#]*)?$/i.test(text)) {
    try {
      return new URL(text).href.replace(/\/*$/, '/')
    } catch {
      // Reported below.
    }
  }
  throw badOption(name, 'an http or https address with no password, query or fragment')
}
