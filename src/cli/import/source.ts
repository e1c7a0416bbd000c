import type { Transaction } from '../../entry/node.ts'
import type { Declaration } from '../dump-format.ts'
import { CliError } from '../errors.ts'
import { InputError } from '../input/position.ts'
import type { InputRecord } from '../input/record.ts'

/** One step of an import. A document goes to the collection named last. */
export type ImportStep =
  | ({ kind: 'collection'; name: string } & Declaration)
  | ({ kind: 'document' } & InputRecord)
  /** For a source whose documents have rules of their own. */
  | { kind: 'write'; documents: number; write(tx: Transaction): Promise<void> }
  | { kind: 'version'; version: number }

/** Whatever can be imported is turned into steps. A source that throws undoes them all. */
export type ImportSource = AsyncIterable<ImportStep>

/** Names the input in a fault of it. Any other error stays as it is. */
export function faultIn(input: string, cause: unknown): unknown {
  if (!(cause instanceof InputError)) return cause
  return new CliError('badInput', `${input}, ${cause.message} Nothing was imported.`, { cause })
}
