import { checkOptions, invalidArgument, isRecord } from '../../../arguments.ts'
import { HaversackError, quoted } from '../../../errors.ts'
import { tagOf } from '../../../query/json.ts'
import { CODES } from '../codes.ts'
import { importCollection, provision } from '../data/provision.ts'
import { CodedError } from '../errors.ts'
import { type Definition, parseDefinition } from '../fields.ts'
import { credentialsOf } from '../opener.ts'
import type { Platform } from '../runtime/platform.ts'
import type { Runtime } from '../runtime/runtime.ts'
import type { UserStore } from '../runtime/user-store.ts'
import { asRecord } from '../type-guards.ts'
import type { ImportResult } from '../types/store.ts'
import { NativeFile } from './native-file.ts'

const OPTIONS = ['username', 'password', 'requireOperatingSystemSecurity', 'wal'] as const

async function bytesOf(source: unknown, name: string): Promise<Uint8Array> {
  if (ArrayBuffer.isView(source)) return new Uint8Array(source.buffer, source.byteOffset, source.byteLength)
  if (tagOf(source) === 'ArrayBuffer') return new Uint8Array(source as ArrayBuffer)
  if (typeof asRecord(source).arrayBuffer === 'function') return new Uint8Array(await (source as Blob).arrayBuffer())
  throw invalidArgument(`${name} must be a Blob, an ArrayBuffer or a Uint8Array.`)
}

async function readSource({ readFile }: Platform, source: unknown, wal: unknown): Promise<NativeFile> {
  const log = wal === undefined ? undefined : await bytesOf(wal, '`wal`')
  if (typeof source !== 'string') return new NativeFile(await bytesOf(source, 'The file to import'), log)
  if (!readFile) throw new HaversackError('UNSUPPORTED', 'A file can be named by a path only on Node. Pass its bytes.')
  const file = await readFile(source)
  if (!file) throw invalidArgument(`There is no file ${quoted(source)}.`)
  // Android keeps an empty or zeroed journal between writes.
  if ((await readFile(`${source}-journal`))?.[0]) {
    throw new HaversackError(
      'STORE_DAMAGED',
      `${quoted(source)} has a journal of an unfinished write. Open a copy of both files once with SQLite, and import that.`,
    )
  }
  return new NativeFile(file, log ?? (await readFile(`${source}-wal`)))
}

async function copy(store: UserStore, file: NativeFile, definitions: readonly Definition[]): Promise<ImportResult> {
  const imported: [string, number][] = []
  const skipped = new Set(file.collectionNames)
  for (const definition of definitions) {
    const [name, open] = [file.nameFor(definition.name), store.collectionFor(definition)]
    const before = await open.numbered.tables.registration()
    if (name === undefined || before?.imported) continue
    if (before?.lastNumber) {
      throw new HaversackError(
        'STORE_EXISTS',
        `The collection ${quoted(definition.name)} has given out ids already, so the old ones cannot be kept. Import before adding to it, or remove it first.`,
      )
    }
    await provision(open, { drop: false })
    imported.push([definition.name, await importCollection(open, file.read(name, definition))])
    skipped.delete(name)
  }
  return { imported: Object.fromEntries(imported), skipped: [...skipped] }
}

/** This call is not IBM's, so it fails as the rest of Haversack does. */
function errorOf(error: unknown): unknown {
  if (!(error instanceof CodedError)) return error
  const code = error.code === CODES.INVALID_KEY_ON_PROVISION ? 'WRONG_PASSWORD' : 'INVALID_ARGUMENT'
  const { code: cause = code, message = '' } = asRecord(error.res) as Partial<HaversackError>
  return new HaversackError(cause, `Nothing was imported: ${error.message} (${error.code}). ${message}`.trim())
}

/** Copies the collections of a native file in one transaction, and leaves the store open or closed as it was. */
export async function importStore(runtime: Runtime, source: unknown, collections: unknown, input: unknown) {
  try {
    const options = checkOptions(input, 'importStore', OPTIONS)
    if (!isRecord(collections)) throw invalidArgument('importStore takes the collections as init does.')
    const credentials = credentialsOf(runtime, options)
    const definitions = Object.entries(collections).map(([name, declaration]) =>
      parseDefinition(name, asRecord(declaration).searchFields || {}, asRecord(declaration).additionalSearchFields),
    )
    return await runtime.withFiles(async (files) => {
      const file = await readSource(runtime.platform, source, options.wal)
      const wasOpen = runtime.isOpen
      const store = await runtime.open(files, credentials)
      return store.internals.write(() => copy(store, file, definitions)).finally(() => wasOpen || runtime.close())
    })
  } catch (error) {
    throw errorOf(error)
  }
}
