// Keeps a window unlocked across the reloads of one update: into the new release, and back if that fails.
// The password waits in the service worker's memory. All that is stored is a random ticket, for this window alone.

const TICKET = 'hand-over-ticket'
const ANSWER_MS = 10_000

export interface Unlock {
  user: string
  password: string
}

export type HandOverRequest = { ticket: string } & ({ action: 'keep'; unlock: Unlock } | { action: 'read' | 'forget' })

/** If the worker has been stopped, the user just sees the lock screen. */
async function ask(request: HandOverRequest): Promise<Unlock | undefined> {
  const { active } = await navigator.serviceWorker.ready
  const { port1, port2 } = new MessageChannel()
  return new Promise((resolve) => {
    port1.onmessage = ({ data }) => resolve(data ?? undefined)
    setTimeout(resolve, ANSWER_MS)
    active?.postMessage(request, [port2])
  })
}

export async function handOver({ user, password }: Unlock): Promise<void> {
  await forgetHandOver()
  const ticket = crypto.randomUUID()
  sessionStorage.setItem(TICKET, ticket)
  await ask({ action: 'keep', ticket, unlock: { user, password } })
}

export async function readHandOver(): Promise<Unlock | undefined> {
  const ticket = sessionStorage.getItem(TICKET)
  return ticket ? ask({ action: 'read', ticket }) : undefined
}

export async function forgetHandOver(): Promise<void> {
  const ticket = sessionStorage.getItem(TICKET)
  sessionStorage.removeItem(TICKET)
  if (ticket) await ask({ action: 'forget', ticket })
}
