import { HaversackError, quoted } from '../../errors.ts'

export const invalid = (message: string) => new HaversackError('INVALID_ARGUMENT', message)

export function hasMethods(value: unknown, ...names: string[]): boolean {
  return names.every((name) => typeof (value as Record<string, unknown> | null | undefined)?.[name] === 'function')
}

/** Refuses unknown options, and checks those that every driver has. */
export function checkDriverOptions(options: unknown, owner: string, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null) throw invalid(`${owner} takes options, such as { plugin }.`)
  const unknown = Object.keys(options).find((key) => !known.includes(key))
  if (unknown !== undefined) {
    throw invalid(`${quoted(unknown)} is not an option of ${owner}. Its options are ${known.join(', ')}.`)
  }
  const { files, directory } = options as { files?: unknown; directory?: unknown }
  if (files !== undefined && !hasMethods(files, 'read', 'write', 'rename')) {
    throw invalid('`files` needs read, write and rename methods.')
  }
  if (directory !== undefined && (typeof directory !== 'string' || directory === '')) {
    throw invalid('`directory` must be the path of a folder.')
  }
}
