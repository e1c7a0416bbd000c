import { readdir, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { chainsOf, linksAt, type Part, tableOfFile } from '../../compat/localdb/files/format.ts'
import { byRemoteId } from '../../compat/localdb/id-rules.ts'
import { copyItem, isId, type JsonItem } from '../../compat/localdb/item.ts'
import { StoreScope } from '../../compat/localdb/store/backend.ts'
import type { Engine } from '../../compat/localdb/types.ts'
import { hasCode, quoted } from '../../errors.ts'
import { CliError } from '../errors.ts'
import { JsonCursor } from '../input/cursor.ts'
import { decode } from '../input/decode.ts'
import type { Notes } from '../input/notes.ts'
import { openInput } from '../input/open-input.ts'
import { InputError, type Position } from '../input/position.ts'
import { DOCUMENT_FAULTS } from './batch.ts'
import { type LocalDbFile, readLocalDbFile } from './localdb-file.ts'
import { faultIn, type ImportSource } from './source.ts'

export interface FolderOptions {
  replace?: boolean
  bigNumbersAsStrings?: boolean
  encoding?: string
}

/** Lists a folder of old LocalDB files at once, and reads each as the source gets to it. */
export async function localDbSource(folder: string, options: FolderOptions, notes: Notes): Promise<ImportSource> {
  const files: string[] = []
  for (const name of await readdir(folder)) {
    if (tableOfFile(name) && (await stat(join(folder, name))).isFile()) files.push(name)
    else notes.mention('Left out, as no part of a table', quoted(name))
  }
  if (files.length > 0) return steps(folder, chainsOf(files), options, notes)
  throw new CliError('badInput', `${folder} holds no LocalDB files, such as Account.json. Nothing was imported.`)
}

async function* steps(folder: string, chains: Map<string, Part[]>, options: FolderOptions, notes: Notes): ImportSource {
  for (const [table, chain] of chains) {
    yield { kind: 'collection', name: table, indexes: [{ fields: ['remoteId'], unique: false }], search: [] }
    for (const [depth, { file }] of chain.entries()) {
      const path = join(folder, file)
      const contents = await readFile(path, options)
      noteFlaws(contents, chain, depth, notes)
      const write = async (engine: Engine) => {
        for (const record of contents.records) await store(engine, table, record, options)
      }
      yield {
        kind: 'write',
        documents: contents.records.length,
        write: (tx) => new StoreScope(tx).write(table, write).catch((error) => Promise.reject(faultIn(path, error))),
      }
    }
  }
}

async function readFile(path: string, { encoding, bigNumbersAsStrings }: FolderOptions): Promise<LocalDbFile> {
  const input = await openInput(path)
  try {
    return await readLocalDbFile(new JsonCursor(decode(input.chunks(), encoding)), {
      inexact: (text, refuse) =>
        bigNumbersAsStrings ? text : refuse('Add --big-numbers-as-strings to keep it as text.'),
    })
  } catch (error) {
    throw faultIn(path, error)
  } finally {
    input.close()
  }
}

/** Unlike `addItem`, it never gives a record another `localId`, which would break the links to it. */
async function store(
  engine: Engine,
  table: string,
  record: { item: JsonItem; position: Position },
  options: FolderOptions,
) {
  const { item, position } = record
  const { localId, remoteId } = item
  try {
    copyItem(item)
    const present = await engine.retrieveItem(table, localId)
    if (present && !options.replace) {
      const problem = `The localId ${quoted(localId)} is already in the table, or earlier in its files.`
      throw new InputError(position, `${problem} To keep the later record, add --replace.`)
    }
    const duplicate = isId(remoteId) ? await byRemoteId(engine, table, remoteId) : undefined
    if (duplicate && duplicate.localId !== localId) {
      const problem = `The record ${quoted(localId)} has the same remoteId as ${quoted(duplicate.localId)}.`
      throw new InputError(position, `${problem} Remove one of the two.`)
    }
    await (present ? engine.updateItem(table, item) : engine.createItem(table, item))
  } catch (cause) {
    throw hasCode(cause, ...DOCUMENT_FAULTS) ? new InputError(position, cause.message, { cause }) : cause
  }
}

/** None of these keeps a record out, but each can be the trace of one that was lost earlier. */
function noteFlaws({ system, remoteIds, records }: LocalDbFile, chain: Part[], depth: number, notes: Notes): void {
  const links = linksAt(chain, depth)
  for (const [key, expected] of Object.entries(links)) {
    const link = system[key] ?? ''
    const file = typeof link === 'string' ? link.replace(/^.*[/\\]/s, '') : undefined
    if (file === expected) continue
    notes.mention('Read in spite of a broken link', quoted(links.thisFile))
    if (file && !chain.some((part) => part.file === file)) notes.mention('Linked to, but missing', quoted(file))
  }
  const remoteIdOf = new Map(records.map(({ item }) => [item.localId, String(item.remoteId)]))
  if (Object.entries(remoteIds).some(([remoteId, localId]) => remoteIdOf.get(String(localId)) !== remoteId)) {
    notes.mention('Read although "remoteIds" disagrees with the records', quoted(links.thisFile))
  }
}
