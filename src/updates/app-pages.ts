// A build may hold pages that are not the app, such as help.html. They never confirm, so they must not run a trial's clock.
import type { Bundle, BundleFile } from './bundle.ts'
import type { Storage } from './host.ts'
import { overwriteRecord, readRecord } from './records.ts'
import { fileAt } from './serving/routes.ts'

const APP_PAGES = 'app-pages'
const REMEMBERED = 200

const knownIn = async (storage: Storage) => (await readRecord<string[]>(storage, APP_PAGES).catch(() => [])) ?? []

/** The app's pages are those that have used the updater on this device. While none has, it is the index. */
export async function isAppPage(storage: Storage, { files }: Bundle, { path }: BundleFile): Promise<boolean> {
  const known = await knownIn(storage)
  if (known.includes(path)) return true
  // In Meteor's `www` the index is application/index.html, so a file's path need not be its address.
  return path === fileAt(files, '/')?.path && !known.some((other) => fileAt(files, `/${other}`)?.path === other)
}

export async function noteAppPage(storage: Storage, path: string): Promise<void> {
  const known = await knownIn(storage)
  if (!known.includes(path))
    await overwriteRecord(storage, APP_PAGES, [...known, path].slice(-REMEMBERED)).catch(() => {})
}
