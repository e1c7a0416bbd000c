import { useDocument } from 'haversack/react'
import { type ChangeEvent, type SubmitEvent, useRef, useState } from 'react'
import { type Account, FIELDS, type Field, LABELS, MAX_VALUE, NEW_ACCOUNT, STAGES, TERRITORIES } from '../model.ts'
import type { Draft, Session } from '../offline/store.ts'
import { ConfirmButton } from './confirm-button.tsx'
import { PaneTitle } from './pane-title.tsx'
import { accountLink, go, LIST } from './route.ts'

/** Only what was typed is written, so that someone else's change to another field stands. */
function changesIn(draft: Draft): Partial<Account> {
  const typed = FIELDS.filter((field) => draft[field] !== undefined)
  return Object.fromEntries(typed.map((field) => [field, field === 'value' ? Number(draft[field]) : draft[field]]))
}

/** Without an id, it makes a new account. */
export function AccountEditor({ session, id }: { session: Session; id: string | undefined }) {
  const { accounts, drafts } = session
  const { doc, loading } = useDocument(accounts, id)
  const account = id ? doc : NEW_ACCOUNT

  // Unsaved typing is kept in the store too, so that neither a lock nor a restart loses it.
  const draftId = id ?? 'new'
  const stored = useDocument(drafts, draftId)
  const [typed, setTyped] = useState<Draft>()
  const draft: Draft = typed ?? stored.doc ?? {}
  const isDirty = FIELDS.some((field) => draft[field] !== undefined)
  const [saved, setSaved] = useState(false)
  const saving = useRef(false)

  function type(field: Field, text: string) {
    const next = { ...draft, [field]: text }
    setTyped(next)
    drafts.put({ ...next, _id: draftId }, { track: false })
  }

  function dropDraft() {
    setTyped({})
    setSaved(false)
    return drafts.remove(draftId, { track: false })
  }

  async function save(event: SubmitEvent) {
    event.preventDefault()
    if (!isDirty || saving.current) return
    saving.current = true
    try {
      const changes = changesIn(draft)
      const result = await (id
        ? accounts.update(id, { $set: changes })
        : accounts.insert({ ...NEW_ACCOUNT, ...changes }))
      if (!result) return
      await dropDraft()
      setSaved(true)
      go(accountLink(result._id))
    } finally {
      saving.current = false
    }
  }

  async function remove(id: string) {
    await Promise.all([accounts.remove(id), dropDraft()])
    go(LIST)
  }

  if (loading || stored.loading) return <section className="editor" />
  if (!account) {
    return (
      <section className="editor" aria-labelledby="editor-title">
        <PaneTitle id="editor-title" opened>
          No such account
        </PaneTitle>
        <p className="muted">It has been deleted, or has not reached this device yet.</p>
      </section>
    )
  }

  const label = (field: Field, unit = '') => <label htmlFor={field}>{LABELS[field] + unit}</label>
  const control = (field: Field) => ({
    id: field,
    value: draft[field] ?? account[field],
    onChange: (event: ChangeEvent<{ value: string }>) => type(field, event.target.value),
  })
  const options = (names: readonly string[]) => names.map((name) => <option key={name}>{name}</option>)

  return (
    <section className="editor" aria-labelledby="editor-title">
      <PaneTitle id="editor-title" opened>
        {id ? account.name : 'New account'}
      </PaneTitle>
      {account.sample && <p className="muted">Generated sample data, not a real company.</p>}
      <form onSubmit={save} autoComplete="off">
        <div className="field wide">
          {label('name')}
          <input {...control('name')} required pattern=".*\S.*" maxLength={120} />
        </div>
        <div className="field">
          {label('city')}
          <input {...control('city')} maxLength={80} />
        </div>
        <div className="field">
          {label('territory')}
          <select {...control('territory')}>{options(TERRITORIES)}</select>
        </div>
        <div className="field">
          {label('stage')}
          <select {...control('stage')}>{options(STAGES)}</select>
        </div>
        <div className="field">
          {label('value', ' (€)')}
          <input {...control('value')} type="number" required min={0} max={MAX_VALUE} />
        </div>
        <div className="field wide">
          {label('notes')}
          <textarea {...control('notes')} rows={5} maxLength={5000} />
        </div>
        <div className="actions wide">
          <button type="submit" className="primary" aria-disabled={!isDirty}>
            Save
          </button>
          <button type="button" aria-disabled={!isDirty} onClick={dropDraft}>
            Discard
          </button>
          <small className="muted" role="status">
            {isDirty ? 'Not saved yet' : saved && 'Saved on this device'}
          </small>
          {id && (
            <ConfirmButton
              label="Delete"
              question={`Delete ${account.name}?`}
              detail="It goes from this device now, and from the others when they sync."
              onConfirm={() => remove(id)}
            />
          )}
        </div>
      </form>
    </section>
  )
}
