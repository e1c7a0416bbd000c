import type { Storage } from '../../host.ts'
import { readRecord, writeRecord } from '../../records.ts'

const SAVED = 'saved-folders'
const SESSION = 'haversack-updates-session'

interface SavedFolders {
  list(): Promise<readonly string[]>
  /** Gives whether the folder may now be saved. */
  add(folder: string): Promise<boolean>
}

/**
 * Tracks the folders that the next launch may start in. Deleting one can make an iOS app exit at once, for good. No call
 * reads the saved path, and Android writes it late, so the only proof of it is where a launch lands.
 */
export async function savedFolders(storage: Storage, served: string | undefined): Promise<SavedFolders> {
  const record = await readRecord<string[]>(storage, SAVED).catch((error: Error) => error)
  // A newer Haversack has written it. Not knowing what it names, this one must neither remove a folder nor save one.
  if (record instanceof Error) return { list: () => Promise.reject(record), add: async () => false }
  let folders = record ?? []
  const set = async (next: string[]) => {
    if (JSON.stringify(next) !== JSON.stringify(folders)) await writeRecord(storage, SAVED, next)
    folders = next
  }
  const isColdStart = sessionStorage.getItem(SESSION) === null
  sessionStorage.setItem(SESSION, 'started')
  // An app that clears its session storage must not make a trial pass for a cold start.
  const landed = served === undefined || folders.includes(served) || folders.length === 0
  if (isColdStart && landed) await set(served ? [served] : []).catch(() => {})
  return {
    list: async () => (served ? [served, ...folders] : folders),
    add: (folder) => set([...new Set([folder, ...folders])]).then(() => true),
  }
}
