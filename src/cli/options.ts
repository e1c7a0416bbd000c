import { InvalidArgumentError } from 'commander'

/** Collects the values of an option that may be given several times. */
export function repeatable<T>(parse: (text: string) => T[]): (text: string, earlier?: T[]) => T[] {
  return (text, earlier = []) => [...earlier, ...parse(text)]
}

/** Splits at commas. `\,` is a comma in a key, and other escapes are left for the path. */
export function fieldList(text: string): string[] {
  const fields = ['']
  for (const [token] of text.matchAll(/\\.|./gs)) {
    if (token === ',') fields.push('')
    else fields[fields.length - 1] += token === '\\,' ? ',' : token
  }
  const trimmed = fields.map((field) => field.trim())
  if (trimmed.includes('')) throw new InvalidArgumentError('Give field names with commas between them.')
  return trimmed
}

export function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('Give a whole number, 0 or more.')
  return Number(text)
}

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`
}
