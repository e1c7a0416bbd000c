import type { Json } from './json.ts'

// SQLite and the bridges to it end a key, a path or a bound string at NUL, and older versions cannot name a key that
// holds `\"`. So stored text spells U+0000 as U+0001 U+0001 and U+0001 as U+0001 U+0002, which keeps the order of
// strings, and spells a quote as \u0022.

const SPELLINGS: Record<string, string> = {
  '\\u0000': '\\u0001\\u0001',
  '\\u0001': '\\u0001\\u0002',
  '\\"': '\\u0022',
}

/** Turns the output of `JSON.stringify` into the text that SQLite sees. */
export function respell(json: string): string {
  if (!json.includes('\\') || !/\\(?:"|u000[01])/.test(json)) return json
  return json.replace(/\\(?:["\\]|u000[01])/g, (sequence) => SPELLINGS[sequence] ?? sequence)
}

export function toStoredText(value: Json | readonly Json[]): string {
  return respell(JSON.stringify(value))
}

export function fromStoredText<T = Json>(text: string): T {
  if (!text.includes('\\') || !text.includes('\\u0001')) return JSON.parse(text)
  return JSON.parse(
    text.replace(/\\\\|\\u0001\\u000([12])/g, (sequence, second) => (second ? `\\u000${second - 1}` : sequence)),
  )
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the two characters that are respelled
const RESPELLED = /[\0\x01]/g

/** A string as SQLite reads it out of stored text. */
export function toStoredString(text: string): string {
  if (!text.includes('\0') && !text.includes('\x01')) return text
  return text.replace(RESPELLED, (character) => (character === '\0' ? '\x01\x01' : '\x01\x02'))
}

/** Such a string has no UTF-8 form, so it survives only as an escape inside JSON. */
export function hasLoneSurrogate(text: string): boolean {
  // The first test is the quicker, and nearly always the last.
  return /[\ud800-\udfff]/.test(text) && /[\ud800-\udfff]/u.test(text)
}

/** Ids as one parameter, for `json_each`. */
export function idList(ids: readonly string[]): string {
  return JSON.stringify(ids.map(toStoredString))
}
