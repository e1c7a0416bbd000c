import type { Change, Collection, Stored } from 'haversack'
import { useCallback } from 'react'
import type { Account } from '../model.ts'
import type { SyncState } from '../offline/sync.ts'
import { useRead } from '../offline/use-read.ts'
import { ConflictCard, settle } from './conflict-card.tsx'
import { counted } from './format.ts'
import { PaneTitle } from './pane-title.tsx'
import { accountLink } from './route.ts'

const STATES = {
  idle: ['good', 'Synced', 'This device and the server agree.'],
  syncing: ['good', 'Syncing', 'Exchanging changes with the server.'],
  offline: ['warning', 'Offline', 'The server is out of reach. Keep working: changes go out when it is back.'],
  paused: ['warning', 'Paused', 'This version has migrated your data, so sync waits until it confirms.'],
  error: ['danger', 'Sync failed', 'It will be tried again.'],
  stopped: ['muted', 'Stopped', 'Sync is not running.'],
  starting: ['muted', 'Starting', 'Sync is starting.'],
  manual: ['warning', 'Offline', 'Changes stay on this device for now.'],
} as const
const OPERATIONS = { insert: 'New', update: 'Edited', remove: 'Deleted' }

function describe({ status, workOffline }: SyncState) {
  if (workOffline) return STATES.manual
  return STATES[status?.state === 'idle' && status.pending > 0 ? 'syncing' : (status?.state ?? 'starting')]
}

export function SyncSummary(props: SyncState) {
  const [tone, name] = describe(props)
  const { pending = 0, conflicts = 0, rejected = 0 } = props.status ?? {}
  return (
    <span className="summary" role="status">
      <span className={`dot ${tone}`} />
      {name}
      {conflicts > 0 && <span className="tag danger">{counted(conflicts, 'conflict')}</span>}
      {rejected > 0 && <span className="tag danger">{rejected} refused</span>}
      {pending > 0 && <span className="tag warning">{pending} pending</span>}
    </span>
  )
}

interface Props extends SyncState {
  accounts: Collection<Account>
  pending: Change<Stored<Account>>[]
  opened: boolean
}

export function SyncPanel(props: Props) {
  const { accounts, pending, opened, sync, status, workOffline, setWorkOffline } = props
  const readIssues = useCallback(
    async () => sync && status && Promise.all([sync.conflicts(), sync.rejected()]),
    [sync, status],
  )
  const [conflicts = [], rejected = []] = useRead(accounts, readIssues) ?? []

  async function dismiss(entry: { key: number }) {
    await sync?.dismiss(entry)
    document.getElementById('sync-title')?.focus()
  }

  return (
    <section className="sync" aria-labelledby="sync-title">
      <PaneTitle id="sync-title" opened={opened}>
        Sync
      </PaneTitle>
      <p className="muted">
        {status?.state === 'error' && status.error?.message} {describe(props)[2]}
      </p>
      {(status?.state === 'offline' || status?.state === 'error') && !workOffline && (
        // A failure shows in the status.
        <button type="button" onClick={() => sync?.now().catch(() => {})}>
          Try now
        </button>
      )}
      <label className="switch">
        Work offline
        <input
          type="checkbox"
          role="switch"
          aria-checked={workOffline}
          checked={workOffline}
          onChange={(event) => setWorkOffline(event.target.checked)}
        />
      </label>

      <h3>Conflicts</h3>
      {conflicts.length === 0 && <p className="muted">None. Edits to different fields merge by themselves.</p>}
      {conflicts.map((conflict) => (
        <ConflictCard
          key={conflict.key}
          conflict={conflict}
          onChoose={(side) => settle(accounts, conflict, side).then(() => dismiss(conflict))}
        />
      ))}

      {rejected.length > 0 && <h3>Refused</h3>}
      {rejected.map((entry) => (
        <article className="card" key={entry.key}>
          <h4>{String(entry.doc?.name ?? entry.id)}</h4>
          <p className="muted">{entry.reason}</p>
          {entry.direction === 'push' && (
            <button type="button" onClick={() => dismiss(entry)}>
              Dismiss
            </button>
          )}
        </article>
      ))}

      <h3 id="pending-title">Pending changes</h3>
      {pending.length === 0 && <p className="muted">Nothing is waiting to be sent.</p>}
      <ul className="pending" aria-labelledby="pending-title">
        {pending.map(({ id, doc, operation }) => (
          <li key={id}>
            {operation === 'remove' ? <s>{doc.name}</s> : <a href={accountLink(id)}>{doc.name}</a>}
            <span className="tag warning">{OPERATIONS[operation]}</span>
          </li>
        ))}
      </ul>
    </section>
  )
}
