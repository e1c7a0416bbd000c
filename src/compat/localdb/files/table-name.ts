import { invalidArgument } from '../../../arguments.ts'
import { utf8 } from '../../../encoding.ts'
import { quoted } from '../../../errors.ts'
import { hasLoneSurrogate } from '../../../query/stored-text.ts'
import { partOf, tableOfFile } from './format.ts'

/** Leaves room for the longest ending within the usual 255 bytes. */
const MAX_BYTES = 200
const UNPORTABLE = /[/\\:*?"<>|\p{Cc}]|^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)/iu

const folded = (name: string) => name.normalize().toLowerCase()

/** The format makes a table's name the name of its files, so a new one must be good on every file system. */
export function checkNewTable(table: string, others: Iterable<string>): void {
  const refusal = (reason: string) =>
    invalidArgument(`The files engine cannot keep a table called ${quoted(table)}: ${reason}. Use another name.`)
  if (UNPORTABLE.test(table) || hasLoneSurrogate(table) || utf8(table).length > MAX_BYTES) {
    throw refusal('not every file system allows a file of that name')
  }
  if (tableOfFile(partOf(table, 1).file)?.table !== table) throw refusal('its file would be taken for something else')
  const twin = [...others].find((other) => other !== table && folded(other) === folded(table))
  if (twin !== undefined) throw refusal(`some file systems cannot tell it from ${quoted(twin)}`)
}
