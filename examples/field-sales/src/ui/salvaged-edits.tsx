// What was entered during a release that failed. It is in that release's shape, which this one may not know.
import type { Salvaged } from 'haversack'
import { useEffect, useState } from 'react'
import { is } from 'valibot'
import { AccountSchema, FIELDS, NEW_ACCOUNT } from '../model.ts'
import type { Session } from '../offline/store.ts'
import { changedFields, labelOf, textOf } from './format.ts'

/** The fields that this release understands. */
function usable({ doc }: Salvaged, fields: readonly string[]) {
  const known = FIELDS.filter((field) => fields.includes(field) && is(AccountSchema.entries[field], doc?.[field]))
  return Object.fromEntries(known.map((field) => [field, doc?.[field]]))
}

/** Drafts and settings are put back without asking. The edits of accounts are for the user to decide. */
async function readEdits({ store }: Session): Promise<Salvaged[]> {
  for (const entry of await store.salvaged()) {
    if (entry.collection !== 'drafts' && entry.collection !== 'settings') continue
    const collection = store.collection(entry.collection)
    await (entry.doc ? collection.put(entry.doc, { track: false }) : collection.remove(entry.id, { track: false }))
    await store.dismiss(entry)
  }
  return (await store.salvaged()).filter(({ collection }) => collection === 'accounts')
}

async function restore({ accounts }: Session, entry: Salvaged): Promise<void> {
  const { id, doc, before } = entry
  if (!doc) return void (await accounts.remove(id))
  const updated = await accounts.update(id, (account) => ({ ...account, ...usable(entry, changedFields(before, doc)) }))
  if (!updated) await accounts.put({ ...NEW_ACCOUNT, ...usable(entry, FIELDS), _id: id })
}

function summaryOf(entry: Salvaged): string {
  const { doc, before } = entry
  if (!doc) return 'You deleted it.'
  const describe = (field: string) => {
    const caveat = Object.hasOwn(usable(entry, [field]), field) ? '' : ' (a field that this version lacks)'
    return `${labelOf(field)}: ${textOf(field, doc[field])}${caveat}`
  }
  return changedFields(before, doc).map(describe).join(' · ')
}

const canRestore = (entry: Salvaged) =>
  !entry.doc || Object.keys(usable(entry, changedFields(entry.before, entry.doc))).length > 0

/** `salvaged` is not live, so the windows tell each other. */
const windows = new BroadcastChannel('field-sales-salvaged')

export function SalvagedEdits({ session }: { session: Session }) {
  const [edits, setEdits] = useState<Salvaged[]>([])
  useEffect(() => {
    const refresh = () => readEdits(session).then(setEdits)
    refresh()
    windows.addEventListener('message', refresh)
    return () => windows.removeEventListener('message', refresh)
  }, [session])

  async function dismiss(entry: Salvaged) {
    await session.store.dismiss(entry)
    windows.postMessage('dismissed')
    setEdits(await readEdits(session))
  }

  return edits.map((entry) => (
    <div className="notice" key={entry.key}>
      <p>
        <strong>Your edit to {String((entry.doc ?? entry.before)?.name)} during the failed update was kept.</strong>{' '}
        {summaryOf(entry)}
      </p>
      {canRestore(entry) && (
        <button type="button" className="primary" onClick={() => restore(session, entry).then(() => dismiss(entry))}>
          Restore edit
        </button>
      )}
      <button type="button" onClick={() => dismiss(entry)}>
        Discard edit
      </button>
    </div>
  ))
}
