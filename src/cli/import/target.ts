import { mkdir, rmdir } from 'node:fs/promises'
import { dirname, resolve } from 'node:path'
import { destroyStore, openStore, type Store } from '../../entry/node.ts'
import { interruptible } from '../interrupt.ts'
import { say } from '../output/print.ts'
import { choosePassword, PASSWORD } from '../password.ts'
import { type StoreLocation, storeExists, withStore } from '../stores.ts'

type Work<T> = (store: Store, signal: AbortSignal) => Promise<T>

/** Runs `work` on a store, which is created if need be. If the work fails, what was created is removed again. */
export async function withTarget<T>(location: StoreLocation, work: Work<T>): Promise<T> {
  if (await storeExists(location)) return withStore(location, (store) => interruptible((signal) => work(store, signal)))
  const { label } = location
  const password = await choosePassword(PASSWORD, `Password for the new store ${label} (empty for no encryption): `)
  const result = await interruptible((signal) => withNewStore(location, password, (store) => work(store, signal)))
  if (password) say(`Created the encrypted store ${label}.`)
  else say(`Created the store ${label}. It is not encrypted, as no password was given (${PASSWORD}).`)
  return result
}

async function withNewStore<T>(
  { directory, name }: StoreLocation,
  password: string | undefined,
  work: (store: Store) => Promise<T>,
): Promise<T> {
  const firstCreated = await mkdir(resolve(directory), { recursive: true, mode: 0o700 })
  let ours = false
  try {
    const store: Store = await openStore({ directory, name, password })
    try {
      // Another process may have made and filled the store while the password was being typed.
      ours = (await store.info()).collections.length === 0
      const result = await work(store)
      ours = false
      return result
    } finally {
      await store.close()
    }
  } catch (error) {
    if (ours) await destroyStore({ directory, name })
    if (firstCreated) await removeEmpty(resolve(directory), firstCreated)
    throw error
  }
}

async function removeEmpty(deepest: string, top: string): Promise<void> {
  for (let directory = deepest; directory.startsWith(top); directory = dirname(directory)) {
    // One that is not empty has found another use, and stays.
    await rmdir(directory).catch(() => {})
  }
}
