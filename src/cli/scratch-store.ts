import { randomBytes } from 'node:crypto'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { openStore, type Store } from '../entry/node.ts'
import { limitPageCache } from './page-cache.ts'

const CACHE_MEGABYTES = 4

export interface ScratchStore {
  readonly store: Store
  discard(): Promise<void>
}

/** A store in the temporary directory, under a key that is kept nowhere: what a crash leaves cannot be read. */
export async function openScratchStore(collections: Record<string, { indexes: string[] }>): Promise<ScratchStore> {
  const directory = await mkdtemp(join(tmpdir(), 'haversack-'))
  const remove = () => rm(directory, { recursive: true, force: true })
  try {
    const store: Store = await openStore({ name: 'scratch', directory, key: randomBytes(32), collections })
    await limitPageCache(store, CACHE_MEGABYTES)
    return { store, discard: () => store.close().finally(remove) }
  } catch (error) {
    await remove()
    throw error
  }
}
