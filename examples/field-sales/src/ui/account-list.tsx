import type { Collection } from 'haversack'
import { useQuery } from 'haversack/react'
import { type KeyboardEvent, useCallback, useEffect, useRef, useState } from 'react'
import { type Account, STAGES } from '../model.ts'
import { useRead } from '../offline/use-read.ts'
import { counted, money } from './format.ts'
import { accountLink, NEW, type Route } from './route.ts'

interface Props {
  accounts: Collection<Account>
  route: Route
  pending: ReadonlySet<string>
}

const inStage = (stage: Account['stage'] | undefined) => (stage ? { stage } : {})

export function AccountList({ accounts, route, pending }: Props) {
  const [text, setText] = useState('')
  const [stage, setStage] = useState<Account['stage']>()
  const words = text.trim()

  // A live query: it follows this window's edits, other windows' and what sync brings.
  const { docs, loading, error } = useQuery(accounts, inStage(stage), { sort: { name: 1 } })
  const search = useCallback(
    async () => (words ? accounts.search(words, { filter: inStage(stage) }) : undefined),
    [accounts, words, stage],
  )
  const shown = useRead(accounts, search) ?? docs

  // The list is one stop for Tab, and the arrow keys move within it.
  const [focused, setFocused] = useState(route.id)
  const tabStop = shown.find(({ _id }) => _id === focused) ?? shown[0]
  const [searchBox, list] = [useRef<HTMLInputElement>(null), useRef<HTMLUListElement>(null)]

  function move(event: KeyboardEvent) {
    const rows = [searchBox.current, ...(list.current?.querySelectorAll('a') ?? [])]
    const at = rows.indexOf(event.currentTarget as HTMLAnchorElement)
    const ends = at > 0 && { Home: 1, End: rows.length - 1 }
    const to = ({ ArrowDown: at + 1, ArrowUp: at - 1, ...ends } as Record<string, number>)[event.key]
    if (to === undefined) return
    event.preventDefault()
    rows[to]?.focus()
  }

  useEffect(() => {
    if (route.view !== 'list') return
    const last = list.current?.querySelector<HTMLElement>('a[tabindex="0"]')
    last?.focus()
  }, [route.view, list])

  return (
    <section className="list" aria-labelledby="list-title">
      <div className="list-tools">
        <div className="row">
          <h2 id="list-title">Accounts</h2>
          <a className="button primary" href={NEW}>
            New account
          </a>
        </div>
        <div className="row">
          <input
            ref={searchBox}
            type="search"
            aria-label="Search"
            placeholder="Search name, city, notes"
            maxLength={200}
            value={text}
            onChange={(event) => setText(event.target.value)}
            onKeyDown={move}
          />
          <select
            aria-label="Filter by stage"
            value={stage ?? ''}
            onChange={(event) => setStage(STAGES.find((name) => name === event.target.value))}
          >
            <option value="">All stages</option>
            {STAGES.map((name) => (
              <option key={name}>{name}</option>
            ))}
          </select>
        </div>
        <small className="muted" role="status">
          {error?.message ?? (loading ? 'Loading…' : counted(shown.length, 'account'))}
          {shown.some(({ sample }) => sample) && ' · generated sample data'}
        </small>
      </div>
      <ul ref={list}>
        {shown.map((account) => (
          <li key={account._id}>
            <a
              href={accountLink(account._id)}
              aria-current={account._id === route.id}
              tabIndex={account === tabStop ? 0 : -1}
              onFocus={() => setFocused(account._id)}
              onKeyDown={move}
            >
              <strong>{account.name}</strong>
              <span className="amount">{money(account.value)}</span>
              <small className="muted">{[account.city, account.territory].filter(Boolean).join(' · ')}</small>
              <span className="tags">
                {pending.has(account._id) && <span className="tag warning">Not synced</span>}
                <span className={`tag ${account.stage.toLowerCase()}`}>{account.stage}</span>
              </span>
            </a>
          </li>
        ))}
      </ul>
      {!loading && shown.length === 0 && (
        <p className="empty muted">{words || stage ? 'No account matches.' : 'Accounts arrive with the first sync.'}</p>
      )}
    </section>
  )
}
