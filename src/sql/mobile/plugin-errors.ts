import { HaversackError, messageOf } from '../../errors.ts'

/**
 * Keeps SQLite's message and nothing else of a plugin's failure. Android appends the SQL, which would also mislead
 * whoever reads the message for its kind, and the error object may hold the call's arguments.
 */
export function pluginError(cause: unknown): Error {
  if (cause instanceof HaversackError) return cause
  const message = messageOf(cause)
    .replace(/,? while compiling:[\s\S]*/, '')
    .replace(/x'[0-9a-f]{64}'/gi, '<key>')
  return new Error(message)
}

export function withPluginErrors<T>(work: Promise<T>): Promise<T> {
  return work.catch((cause) => Promise.reject(pluginError(cause)))
}
