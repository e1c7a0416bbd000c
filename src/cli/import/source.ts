import type { Declaration } from '../dump-format.ts'
import type { InputRecord } from '../input/record.ts'

/** One step of an import. A document goes to the collection named last. */
export type ImportStep =
  | ({ kind: 'collection'; name: string } & Declaration)
  | ({ kind: 'document' } & InputRecord)
  | { kind: 'version'; version: number }

/** Whatever can be imported is turned into steps. A source that throws undoes them all. */
export type ImportSource = AsyncIterable<ImportStep>
