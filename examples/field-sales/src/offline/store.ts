// One encrypted store for each user of the device.
import { type Collection, openStore, type Store } from 'haversack'
import { type Account, AccountSchema, type Field, type User } from '../model.ts'
import { updater } from './updates.ts'

/** What has been typed into a form and not yet saved. */
export type Draft = Partial<Record<Field, string>>

export interface Session {
  user: User
  /** In memory only, for the restart that an update needs. */
  password: string
  store: Store
  accounts: Collection<Account>
  /** These two never leave the device. */
  drafts: Collection<Draft>
  settings: Collection<{ on: boolean }>
}

/** Creates the store at first use. A wrong password rejects with `WRONG_PASSWORD`. */
export async function unlock(user: User, password: string): Promise<Session> {
  const store: Store = await openStore({
    name: user,
    password,
    collections: {
      accounts: { schema: AccountSchema, indexes: ['name', ['stage', 'name']], search: ['name', 'city', 'notes'] },
    },
    version: 1,
    migrations: {},
    // If a release migrates the store and then fails, its migration is taken back with it.
    updater,
  })
  return {
    user,
    password,
    store,
    accounts: store.collection<Account>('accounts'),
    drafts: store.collection<Draft>('drafts'),
    settings: store.collection<{ on: boolean }>('settings'),
  }
}
