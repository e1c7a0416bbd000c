import type { Declaration } from '../dump-format.ts'
import type { InputRecord } from '../input/record.ts'
import type { ImportSource } from './source.ts'

export async function* collectionSource(
  name: string,
  declaration: Declaration,
  records: AsyncIterable<InputRecord>,
): ImportSource {
  yield { kind: 'collection', name, ...declaration }
  for await (const { document, position } of records) yield { kind: 'document', document, position }
}
