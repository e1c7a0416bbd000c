import { stat } from 'node:fs/promises'
import { TextDecoder } from 'node:util'
import { Command, InvalidArgumentError } from 'commander'
import { quoted } from '../../errors.ts'
import { parsePath } from '../../query/path.ts'
import { CliError } from '../errors.ts'
import type { WriteOptions } from '../import/batch.ts'
import { collectionSource } from '../import/collection-source.ts'
import { dumpSource } from '../import/dump-source.ts'
import { type Loaded, load } from '../import/load.ts'
import { localDbSource } from '../import/localdb-source.ts'
import { faultIn, type ImportSource } from '../import/source.ts'
import { withTarget } from '../import/target.ts'
import { JsonCursor } from '../input/cursor.ts'
import { decode } from '../input/decode.ts'
import { Notes } from '../input/notes.ts'
import { type Input, openInput } from '../input/open-input.ts'
import { type ReadOptions, readRecords } from '../input/records.ts'
import { Interrupted } from '../interrupt.ts'
import { examples, fieldList, repeatable } from '../options.ts'
import { say } from '../output/print.ts'
import { percent, withProgress } from '../output/progress.ts'
import { locateStore, STORE_HELP, type StoreLocation } from '../stores.ts'
import { counted, formatBytes } from '../words.ts'

interface Options extends ReadOptions, WriteOptions {
  index?: string[][]
  unique?: string[][]
  search?: string[]
  encoding?: string
}

const COLLECTION_OPTIONS = ['path', 'id', 'index', 'unique', 'search', 'verbatim', 'bigNumbersAsStrings'] as const

const indexList = repeatable((text) => [fieldList(text)])

export const importCommand = new Command('import')
  .summary('load JSON into a store, all or nothing')
  .description(
    'Load a JSON array, JSON Lines, mongoexport output or a CouchDB or PouchDB dump into a collection. With no ' +
      'collection, load the dump of a whole store or a folder of old LocalDB files. A missing store is created. ' +
      'On a fault nothing is imported.',
  )
  .usage('[options] <store> [collection] <file>')
  .argument('<store>', STORE_HELP)
  .argument('[collection]', 'where the documents go')
  .argument('[file]', 'the input file or folder, or - for standard input')
  .option('--path <path>', 'read the array under this key, such as data.items', parsePath)
  .option('--id <field>', 'take each _id from this field', parsePath)
  .option('--index <fields>', 'add an index; a,b makes a compound one (repeatable)', indexList)
  .option('--unique <fields>', 'add a unique index (repeatable)', indexList)
  .option('--search <field>', 'add a field to full-text search (repeatable)', repeatable(fieldList))
  .option('--replace', 'let a document replace one with the same id')
  .option('--big-numbers-as-strings', 'keep a number that a double would change as a string')
  .option('--verbatim', 'take each object as it is, even if it looks like Extended JSON or a dump')
  .option('--encoding <name>', 'for a file that is not UTF-8 or UTF-16, such as windows-1252', knownEncoding)
  .option('--no-track', 'do not record the documents as pending changes')
  .addHelpText(
    'after',
    examples(
      'haversack import data/crm people people.json --unique email --search name',
      'haversack import data/geo quakes quakes.geojson --path features --id id',
      'gunzip -c orders.jsonl.gz | haversack import data/crm orders -',
      'haversack import data/copy crm.dump',
      'haversack import data/sales old/LocalDB',
    ),
  )
  .action(async (store: string, second: string | undefined, third: string | undefined, options: Options) => {
    const [collection, file] = third === undefined ? [undefined, second] : [second, third]
    const isFolder = file !== undefined && file !== '-' && (await stat(file).catch(() => {}))?.isDirectory()
    try {
      await (isFolder ? importFolder(store, collection, file, options) : importFile(store, collection, file, options))
    } catch (error) {
      if (error instanceof Interrupted) say('Interrupted. Nothing was imported.')
      throw error
    }
  })

async function importFile(store: string, collection: string | undefined, file: string | undefined, options: Options) {
  if (file === undefined || (collection === undefined && COLLECTION_OPTIONS.some((name) => name in options))) {
    throw new CliError('usage', 'Give a collection and a file: haversack import STORE COLLECTION FILE.')
  }
  const location = locateStore(store)
  const input = await openInput(file)
  try {
    const cursor = new JsonCursor(decode(input.chunks(), options.encoding))
    // In `export a | import b -`, waiting for the first byte keeps the two from asking for passwords at once.
    if ((await cursor.nextValue()) === '') say(`warning: ${input.name} is empty.`)
    const notes = new Notes()
    const source = collection === undefined ? dumpSource(cursor) : jsonSource(collection, cursor, options, notes)
    report(await loadInto(location, source, options, input), collection, notes)
  } catch (error) {
    throw faultIn(input.name, error)
  } finally {
    input.close()
  }
}

async function importFolder(store: string, collection: string | undefined, folder: string, options: Options) {
  if (collection !== undefined) {
    const advice =
      'Name a file in it, or for old LocalDB files leave out the collection: haversack import STORE FOLDER.'
    throw new CliError('usage', `${folder} is a directory. ${advice}`)
  }
  if (!options.track || COLLECTION_OPTIONS.some((name) => name in options && name !== 'bigNumbersAsStrings')) {
    throw new CliError('usage', 'A folder takes only --replace, --encoding and --big-numbers-as-strings.')
  }
  const [location, notes] = [locateStore(store), new Notes()]
  report(await loadInto(location, await localDbSource(folder, options, notes), options), undefined, notes)
}

function loadInto(location: StoreLocation, source: ImportSource, options: Options, input?: Input): Promise<Loaded> {
  return withTarget(location, (store, signal) =>
    withProgress((progress) => {
      let count = 0
      const show = () =>
        progress.update(() => `Importing: ${input ? `${share(input)}, ` : ''}${counted(count, 'document')}`)
      input?.watch({ signal, onRead: show })
      const onProgress = (documents: number) => {
        count = documents
        show()
      }
      return load(store, source, { ...options, signal, onProgress, onCommit: () => progress.show('Saving…') })
    }),
  )
}

function report(loaded: Loaded, collection: string | undefined, notes: Notes): void {
  notes.count('Documents that replaced one with the same id', loaded.replaced)
  say(summary(loaded, collection), ...notes.lines().map((line) => `  ${line}`))
}

function jsonSource(collection: string, cursor: JsonCursor, options: Options, notes: Notes): ImportSource {
  const { index = [], unique = [], search = [] } = options
  const indexes = [...index, ...unique].map((fields) => ({ fields, unique: unique.includes(fields) }))
  return collectionSource(collection, { indexes, search }, readRecords(cursor, options, notes))
}

function share({ bytesRead, size }: Input): string {
  return size === undefined ? formatBytes(bytesRead) : percent(bytesRead, size)
}

function summary({ documents, collections }: Loaded, collection: string | undefined): string {
  const target = collection === undefined ? counted(collections.length, 'collection') : quoted(collection)
  return `Imported ${counted(documents, 'document')} into ${target}.`
}

function knownEncoding(name: string): string {
  try {
    return new TextDecoder(name).encoding
  } catch {
    throw new InvalidArgumentError('Give an encoding such as windows-1252, iso-8859-2 or shift_jis.')
  }
}
