import { basename, dirname } from 'node:path'
import { type CollectionInfo, listStores, openStore, type Store, type StoreInfo } from '../entry/node.ts'
import { quoted } from '../errors.ts'
import { CliError } from './errors.ts'
import { unlock } from './password.ts'
import { listNames } from './words.ts'

/** A STORE argument. */
export interface StoreLocation {
  readonly directory: string
  readonly name: string
  /** As the user wrote it, for messages. */
  readonly label: string
}

export const STORE_HELP = 'the store, as DIRECTORY/NAME'

export function locateStore(label: string): StoreLocation {
  const name = basename(label)
  if (['', '.', '..', '-'].includes(name) || /[/\\]$/.test(label)) {
    throw new CliError('usage', `${quoted(label)} names no store. Give DIRECTORY/NAME, such as data/notes.`)
  }
  return { directory: dirname(label), name, label }
}

export async function storeExists({ directory, name }: StoreLocation): Promise<boolean> {
  return (await listStores({ directory })).includes(name)
}

/** Opens a store as it is, whichever app declared it: its indexes and version stay. */
export function openExisting({ directory, name, label }: StoreLocation) {
  return unlock(label, async (password) => {
    const store: Store = await openStore({ directory, name, password })
    return { store, password }
  })
}

/** Runs `work` on a store that must exist, and closes it. */
export async function withStore<T>(
  location: StoreLocation,
  work: (store: Store, password: string | undefined) => Promise<T>,
): Promise<T> {
  if (!(await storeExists(location))) throw await noSuchStore(location)
  const { store, password } = await openExisting(location)
  try {
    return await work(store, password)
  } finally {
    await store.close()
  }
}

async function noSuchStore({ directory, label }: StoreLocation): Promise<CliError> {
  const names = await listStores({ directory })
  const advice = names.length > 0 ? `${directory} holds ${listNames(names)}.` : 'Give it as DIRECTORY/NAME.'
  return new CliError('notFound', `There is no store ${label}. ${advice}`)
}

/** To the library an unknown collection is an empty one. At a command line it is a typing mistake. */
export function requireCollection({ collections }: StoreInfo, name: string): CollectionInfo {
  const collection = collections.find((candidate) => candidate.name === name)
  if (collection) return collection
  const names = listNames(collections.map((candidate) => candidate.name)) || 'none'
  throw new CliError('notFound', `There is no collection ${quoted(name)}. The store has ${names}.`)
}
