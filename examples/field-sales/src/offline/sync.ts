// Sync runs beside the app, which only ever reads and writes its own store.
import { useDocument } from 'haversack/react'
import { type Sync, type SyncStatus, startSync } from 'haversack/sync'
import { useEffect, useState } from 'react'
import { SPACE, type User } from '../model.ts'
import type { Session } from './store.ts'

/** A STAND-IN for real sign-in: the demo's server gives a token to whoever asks. See server/sign-in.ts. */
async function fetchToken(user: User): Promise<string> {
  const response = await fetch(`/stand-in-sign-in/${user}`, { method: 'POST' })
  if (!response.ok) throw new Error(`Signing in failed with status ${response.status}.`)
  return response.text()
}

export interface SyncState {
  sync?: Sync
  status?: SyncStatus
  workOffline: boolean
  setWorkOffline(on: boolean): Promise<unknown>
}

export function useSync({ user, store, settings }: Session): SyncState {
  // The switch is a document, so all of this user's windows obey it.
  const { doc: setting, loading } = useDocument(settings, 'work-offline')
  const workOffline = setting?.on ?? false
  const [running, setRunning] = useState<{ sync: Sync; status: SyncStatus }>()

  useEffect(() => {
    if (loading) return
    const sync = startSync(store, {
      url: location.origin,
      space: SPACE,
      collections: ['accounts'],
      token: () => fetchToken(user),
      // Without `live` it sends nothing by itself, but still counts what is waiting.
      live: !workOffline,
    })
    const unsubscribe = sync.status.subscribe((status) => setRunning({ sync, status }))
    // Trying is the only sure way to know. The outcome shows in the status.
    const retry = () => workOffline || sync.now().catch(() => {})
    addEventListener('offline', retry)
    return () => {
      removeEventListener('offline', retry)
      unsubscribe()
      sync.stop()
    }
  }, [user, store, loading, workOffline])

  const setWorkOffline = (on: boolean) => settings.put({ _id: 'work-offline', on }, { track: false })
  return { ...running, workOffline, setWorkOffline }
}
