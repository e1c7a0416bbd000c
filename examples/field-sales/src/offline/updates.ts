// Signed updates: found in the background, started on request, and kept only once the app has worked.
import { createUpdater, type UpdaterStatus } from 'haversack/updates'
import { useEffect, useState } from 'react'
import { forgetHandOver, handOver } from './hand-over.ts'

export const TRIAL_SECONDS = 30

// The Vite plugin in releases/build.ts supplies the source and the service worker.
export const updater = await createUpdater({
  // A trial that began at the lock screen would run out while nobody was there.
  autoActivate: false,
  startupTimeout: TRIAL_SECONDS * 1000,
  retries: 0,
})

// Often, so that the demo answers at once. The default of an hour suits a real app.
updater.watch({ interval: 3000 })

// A server that was set up anew has another signing key, which only the site can bring, with a new service worker.
updater.on('error', () => navigator.serviceWorker.ready.then((worker) => worker.update()).catch(() => {}))

/** Call it once the store is open and its data is on the screen. Until then, a new release is on trial. */
export async function confirmRelease(): Promise<void> {
  await updater.confirm()
  await forgetHandOver()
}

/** `useRestart` does the reloading, in this window and in all the others. */
export const restartToUpdate = () => updater.activate({ reload: false })

/** Reloads when the app has been replaced, and carries the unlock across. */
export function useRestart(session: { user: string; password: string } | undefined): void {
  useEffect(() => {
    const restart = async () => {
      if (session) await handOver(session)
      location.reload()
    }
    return updater.on('activate', restart)
  }, [session])
}

export function useUpdaterStatus(): UpdaterStatus | undefined {
  const [status, setStatus] = useState<UpdaterStatus>()
  useEffect(() => {
    // A release that is withdrawn brings no event, so this looks as often as the updater does.
    const refresh = () => updater.status().then(setStatus)
    const timer = setInterval(refresh, 3000)
    const stops = (['ready', 'confirm', 'rollback'] as const).map((event) => updater.on(event, refresh))
    refresh()
    return () => {
      clearInterval(timer)
      for (const stop of stops) stop()
    }
  }, [])
  return status
}
