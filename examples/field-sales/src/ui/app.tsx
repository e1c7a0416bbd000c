import { useEffect, useState } from 'react'
import { isUser } from '../model.ts'
import { forgetHandOver, readHandOver } from '../offline/hand-over.ts'
import { type Session, unlock } from '../offline/store.ts'
import { useRestart } from '../offline/updates.ts'
import { ErrorToast } from './error-toast.tsx'
import { LockScreen } from './lock-screen.tsx'
import { Workspace } from './workspace.tsx'

/** After the restart of an update, the window is unlocked as it was before. */
export async function resumeSession(): Promise<Session | undefined> {
  const handed = await readHandOver()
  // If the store does not open, the lock screen says why at the next attempt.
  return handed && isUser(handed.user) ? unlock(handed.user, handed.password).catch(() => undefined) : undefined
}

const LOCKS = 'field-sales-lock'
const locks = new BroadcastChannel(LOCKS)

export function App({ resumed }: { resumed: Session | undefined }) {
  const [session, setSession] = useState(resumed)
  useRestart(session)

  // Locking applies to every window of that user, this one included.
  const [locking, setLocking] = useState(false)
  useEffect(() => {
    const channel = new BroadcastChannel(LOCKS)
    channel.onmessage = ({ data: user }) => user === session?.user && setLocking(true)
    return () => channel.close()
  }, [session])

  // The store closes once nothing on the screen uses it. The reload drops the page's copy of the key and the records.
  useEffect(() => {
    if (locking) Promise.allSettled([forgetHandOver(), session?.store.close()]).then(() => location.replace('/'))
  }, [locking, session])

  if (locking) return <p className="splash">Locking…</p>
  return (
    <>
      {session ? (
        <Workspace session={session} onLock={() => locks.postMessage(session.user)} />
      ) : (
        <LockScreen onUnlock={setSession} />
      )}
      <ErrorToast />
    </>
  )
}
