import { destroyStore, HaversackError, listStores } from 'haversack'
import { type SubmitEvent, useEffect, useRef, useState } from 'react'
import { isUser, USERS, type User } from '../model.ts'
import { type Session, unlock } from '../offline/store.ts'
import { ConfirmButton } from './confirm-button.tsx'

const LAST_USER = 'last-user'

function explain(error: unknown): string {
  const code = error instanceof HaversackError && error.code
  if (code === 'WRONG_PASSWORD') return 'That is not this store’s password.'
  if (code === 'STORE_LOCKED') return 'This store is unlocked in another window. Lock it there first.'
  return (error as Error).message
}

export function LockScreen({ onUnlock }: { onUnlock(session: Session): void }) {
  const [user, setUser] = useState(() => [localStorage.getItem(LAST_USER)].find(isUser) ?? 'north')
  const [stores, setStores] = useState<string[]>()
  const [password, setPassword] = useState('')
  const [busy, setBusy] = useState(false)
  const [problem, setProblem] = useState<string>()
  const input = useRef<HTMLInputElement>(null)
  const isNew = stores !== undefined && !stores.includes(user)

  useEffect(() => {
    listStores().then(setStores)
    input.current?.focus()
  }, [])

  async function attempt(work: () => Promise<void>) {
    if (busy) return
    setBusy(true)
    setProblem(undefined)
    await work().catch((error) => setProblem(explain(error)))
    setBusy(false)
    input.current?.focus()
    input.current?.select()
    setStores(await listStores())
  }

  function submit(event: SubmitEvent) {
    event.preventDefault()
    attempt(async () => {
      localStorage.setItem(LAST_USER, user)
      onUnlock(await unlock(user, password))
    })
  }

  function choose(name: User) {
    setUser(name)
    setProblem(undefined)
  }

  return (
    <main className="lock">
      <form onSubmit={submit}>
        <img src="/icon.svg" alt="" width="44" height="44" />
        <div>
          <h1>Field Sales</h1>
          <p className="muted">Each user has an encrypted store on this device. It opens with no network.</p>
        </div>
        <fieldset className="users">
          <legend>User</legend>
          {(Object.keys(USERS) as User[]).map((name) => (
            <label key={name}>
              <input type="radio" name="user" checked={name === user} onChange={() => choose(name)} />
              {USERS[name]}
              {stores && <small>{stores.includes(name) ? 'On this device' : 'Not set up yet'}</small>}
            </label>
          ))}
        </fieldset>
        <div className="field">
          <label htmlFor="password">{isNew ? 'Choose a password' : 'Password'}</label>
          <input
            id="password"
            ref={input}
            type="password"
            required
            autoComplete={isNew ? 'new-password' : 'current-password'}
            aria-describedby="password-help"
            aria-invalid={problem !== undefined}
            value={password}
            onChange={(event) => setPassword(event.target.value)}
          />
          <small id="password-help" className={problem ? 'danger' : 'muted'} aria-live="polite">
            {problem ?? (isNew ? 'Any will do here. It cannot be recovered.' : 'It never leaves this device.')}
          </small>
        </div>
        <button type="submit" className="primary" aria-disabled={busy}>
          {busy ? 'Opening…' : isNew ? 'Create store' : 'Unlock'}
        </button>
        {problem && !isNew && (
          <ConfirmButton
            label="Erase this store"
            question={`Erase the store of ${USERS[user]}?`}
            detail="You can then choose a new password. Synced accounts come back from the server. Unsynced changes are lost."
            onConfirm={() => attempt(() => destroyStore({ name: user }))}
          />
        )}
      </form>
      <p className="muted">A Haversack demo with sample data · version {import.meta.env.LABEL}</p>
    </main>
  )
}
