import { useQuery } from 'haversack/react'
import { useCallback, useEffect, useState } from 'react'
import { USERS } from '../model.ts'
import type { Session } from '../offline/store.ts'
import { useSync } from '../offline/sync.ts'
import { confirmRelease } from '../offline/updates.ts'
import { useRead } from '../offline/use-read.ts'
import { AccountEditor } from './account-editor.tsx'
import { AccountList } from './account-list.tsx'
import { SYNC, useRoute } from './route.ts'
import { SalvagedEdits } from './salvaged-edits.tsx'
import { SyncPanel, SyncSummary } from './sync-panel.tsx'
import { UpdateNotices } from './update-notices.tsx'

export function Workspace({ session, onLock }: { session: Session; onLock(): void }) {
  const { accounts, user } = session
  const route = useRoute()
  const syncState = useSync(session)
  const { status } = syncState
  const readPending = useCallback(async () => (status ? accounts.pending() : []), [accounts, status])
  const pending = useRead(accounts, readPending) ?? []

  // The store has opened, answered a query and been drawn: this release works.
  const { loading, error } = useQuery(accounts, {}, { limit: 1 })
  const [confirmed, setConfirmed] = useState(false)
  useEffect(() => {
    if (!loading && !error) confirmRelease().then(() => setConfirmed(true))
  }, [loading, error])

  return (
    <div className="workspace" data-view={route.view}>
      <title>{`${USERS[user]} · Field Sales`}</title>
      <header>
        <img src="/icon.svg" alt="" width="28" height="28" />
        <div className="brand">
          <h1>Field Sales</h1>
          <small>
            {USERS[user]} · version {import.meta.env.LABEL}
          </small>
        </div>
        <a className="button" href={SYNC}>
          <SyncSummary {...syncState} />
        </a>
        <button type="button" onClick={onLock}>
          Lock
        </button>
      </header>
      <section className="notices" aria-label="Updates" aria-live="polite">
        <UpdateNotices />
        {confirmed && <SalvagedEdits session={session} />}
      </section>
      <main>
        <AccountList accounts={accounts} route={route} pending={new Set(pending.map(({ id }) => id))} />
        {route.view === 'editor' ? (
          <AccountEditor key={route.id} session={session} id={route.id} />
        ) : (
          <section className="editor empty">
            <h2>Choose an account</h2>
            <p className="muted">Edits are saved on this device first, and sync whenever there is a network.</p>
          </section>
        )}
        <SyncPanel {...syncState} accounts={accounts} pending={pending} opened={route.view === 'sync'} />
      </main>
    </div>
  )
}
