// Sync has already merged the two versions and kept both. Settling a conflict is an ordinary edit.
import type { Collection } from 'haversack'
import type { Conflict } from 'haversack/sync'
import type { Account } from '../model.ts'
import { changedFields, labelOf, textOf } from './format.ts'

type Side = 'local' | 'remote'

/** `fields` is empty when the clash is over the whole account. */
function disputed({ fields, base, local, remote }: Conflict): string[] {
  if (fields.length > 0) return fields
  return local && remote ? changedFields(local, remote) : changedFields(base, local ?? remote)
}

export async function settle(accounts: Collection<Account>, conflict: Conflict, side: Side): Promise<void> {
  const { id, merged, [side]: chosen } = conflict
  if (!chosen) return void (await accounts.remove(id))
  // A value that already won is not written again: it may have been edited since.
  const lost = disputed(conflict).filter((field) => changedFields(merged, chosen).includes(field))
  if (lost.length === 0) return
  const values = Object.fromEntries(lost.map((field) => [field, chosen[field]]))
  const updated = await accounts.update(id, (account) => ({ ...account, ...values }))
  if (!updated) await accounts.put(chosen as unknown as Account)
}

export function ConflictCard({ conflict, onChoose }: { conflict: Conflict; onChoose(side: Side): void }) {
  const { local, remote, merged } = conflict
  const name = String((merged ?? local ?? remote)?.name)
  const version = (side: Side, owner: string, action: string) => (
    <div className="version">
      <div className="row">
        <strong>{owner}</strong>
        <button type="button" onClick={() => onChoose(side)}>
          {action}
        </button>
      </div>
      {conflict[side] ? (
        <dl>
          {disputed(conflict).map((field) => (
            <div key={field}>
              <dt>{labelOf(field)}</dt>
              <dd>{textOf(field, conflict[side]?.[field])}</dd>
            </div>
          ))}
        </dl>
      ) : (
        <p>Deleted the account</p>
      )}
    </div>
  )
  return (
    <article className="card" aria-label={`Conflict in ${name}`}>
      <h4>{name}</h4>
      {version('local', 'Yours', 'Use mine')}
      {version('remote', 'Theirs', 'Use theirs')}
    </article>
  )
}
