import { CliError, isSystemError } from '../errors.ts'
import { escapeDollarKeys } from '../input/extended-json.ts'
import { escapeControls } from './escape.ts'

/** The reader of standard output has had enough, as `head` does. That is no failure. */
export class OutputClosed extends Error {}

const CHUNK_LENGTH = 1 << 16

/** Writes to standard output no faster than it is read. No line can hold a raw control character. */
export async function print(lines: Iterable<string> | AsyncIterable<string>): Promise<void> {
  let chunk = ''
  for await (const line of lines) {
    chunk += `${escapeControls(line)}\n`
    if (chunk.length < CHUNK_LENGTH) continue
    await write(chunk)
    chunk = ''
  }
  if (chunk) await write(chunk)
}

/** Tells the user something on standard error, which leaves standard output to the data. */
export function say(...lines: string[]): void {
  for (const line of lines) process.stderr.write(`${escapeControls(line)}\n`)
}

/** A line that `import` reads back unchanged. */
export function jsonLine(value: object): string {
  return escapeDollarKeys(JSON.stringify(value))
}

async function write(text: string): Promise<void> {
  try {
    await new Promise<void>((resolve, reject) => {
      process.stdout.write(text, (error) => (error ? reject(error) : resolve()))
    })
  } catch (cause) {
    if (!isSystemError(cause)) throw cause
    if (cause.code === 'EPIPE' || cause.code === 'ECONNRESET') throw new OutputClosed()
    throw new CliError('failed', `The output is incomplete: ${cause.message}.`, { cause })
  }
}
