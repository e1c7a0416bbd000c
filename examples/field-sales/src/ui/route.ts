// The address says what is open, so that Back works and a restart returns to the same place.
import { useSyncExternalStore } from 'react'

export const LIST = '#/'
export const SYNC = '#/sync'
export const NEW = '#/new'
const ACCOUNT = '#/accounts?id='

export const accountLink = (id: string) => ACCOUNT + encodeURIComponent(id)
export const go = (link: string) => location.assign(link)

export type Route = { view: 'list' | 'sync' | 'editor'; id?: string }

function subscribe(changed: () => void) {
  addEventListener('hashchange', changed)
  return () => removeEventListener('hashchange', changed)
}

export function useRoute(): Route {
  const hash = useSyncExternalStore(subscribe, () => location.hash)
  const id = new URLSearchParams(hash.split('?')[1]).get('id')
  if (id) return { view: 'editor', id }
  return { view: hash === NEW ? 'editor' : hash === SYNC ? 'sync' : 'list' }
}
