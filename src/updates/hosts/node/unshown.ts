import type { Storage } from '../../host.ts'
import { readRecord, writeRecord } from '../../records.ts'

const UNSHOWN = 'unshown'

/** A version that became current while the old one's pages stayed. If the app ends then, it has not failed. */
export const noteUnshown = (storage: Storage, version: string): Promise<void> =>
  writeRecord(storage, UNSHOWN, { version }).catch(() => {})

/** Gives that version and forgets it, since it is about to be shown. */
export async function takeUnshown(storage: Storage): Promise<string | undefined> {
  try {
    const record = await readRecord<{ version: string }>(storage, UNSHOWN)
    if (record) await storage.remove(UNSHOWN)
    return record?.version
  } catch {
    return undefined
  }
}
