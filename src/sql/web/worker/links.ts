// One worker holds the lock `owner/NAME` and the file. Once it is ready it also takes a lock that names its term, by
// which the others find it and see it go. A follower says hello in the lobby, then has a channel of its own.

import { HaversackError, quoted } from '../../../errors.ts'
import { holdLock, lockName, type Release, whenReleased } from '../locks.ts'
import type { FromOwner, Request } from '../protocol.ts'
import type { Engine } from './engine.ts'
import { Owner, type Peer } from './owner.ts'
import { Receipts } from './receipts.ts'
import { randomName } from './secrets.ts'

/** A way to the file, until `ended` resolves. */
export interface Link {
  readonly id: string
  readonly ended: Promise<void>
  /** Whether this worker owns the file and could hand it over now. */
  canResign(): boolean
  send(request: Request): void
  end(): Promise<void>
}

export type LobbyMessage = {
  readonly term: string
  readonly hello?: { readonly client: string; readonly link: string }
}

export interface Member {
  readonly name: string
  readonly client: string
  readonly lobby: BroadcastChannel
  secretName(label: string): Promise<string>
  toPage(message: FromOwner): void
}

const termLock = (name: string, term = '') => lockName('term', name, term)

/** A term ends in a proof of the key, so that a tab with another key gets an error instead of silence. */
const proofOf = async (member: Member, nonce: string) => `${nonce}-${await member.secretName(`term/${nonce}`)}`

export async function currentTerm(member: Member): Promise<string | undefined> {
  const prefix = termLock(member.name)
  const { held = [] } = await navigator.locks.query()
  const term = held
    .find((lock) => lock.mode === 'exclusive' && lock.name?.startsWith(prefix))
    ?.name?.slice(prefix.length)
  if (term === undefined || term === (await proofOf(member, term.split('-')[0] as string))) return term
  throw new HaversackError(
    'WRONG_PASSWORD',
    `The store ${quoted(member.name)} is open in another tab with another key.`,
  )
}

export function own(member: Member, engine: Engine, releaseOwnership: Release): Link {
  const { name, client, lobby } = member
  const receipts = Receipts.load(engine)
  const owner = new Owner(engine, receipts, (error) => (error instanceof WebAssembly.RuntimeError ? close() : end()))
  let term: string | undefined
  const channels = new Set<BroadcastChannel>()

  const greet = async ({ data }: MessageEvent<LobbyMessage>) => {
    if (data.term !== term || !data.hello) return
    const { client, link } = data.hello
    const channel = new BroadcastChannel(await member.secretName(link))
    const peer: Peer = { client, send: (message) => channels.has(channel) && channel.postMessage(message) }
    if (ending) return channel.close()
    channels.add(channel)
    channel.onmessage = (event: MessageEvent<Request>) => owner.submit(peer, event.data)
    owner.join(peer, link)
    await whenReleased(lockName('link', link))
    channels.delete(channel)
    channel.close()
    owner.leave(peer)
  }

  let ending: Promise<void> | undefined
  let markEnded = () => {}
  const end = () => {
    ending ??= (async () => {
      await owner.stop().catch(() => {})
      const releaseTerm = await announced
      lobby.removeEventListener('message', greet)
      for (const channel of channels) channel.close()
      channels.clear()
      await releaseTerm?.()
      await releaseOwnership()
      markEnded()
    })()
    return ending
  }

  const announce = async () => {
    term = await proofOf(member, randomName())
    lobby.addEventListener('message', greet)
    const release = await holdLock(termLock(name, term))
    lobby.postMessage({ term } satisfies LobbyMessage)
    return release
  }
  // Only other tabs need the term, so this worker's own page does not wait for it.
  const announced = announce().catch(() => void end())
  const self: Peer = { client, send: member.toPage }
  // It goes with every request, so it is kept short.
  const id = randomName().slice(0, 8)
  owner.join(self, id)
  return {
    id,
    ended: new Promise((resolve) => {
      markEnded = resolve
    }),
    canResign: () => !owner.isLeased,
    send: (request) => owner.submit(self, request),
    end,
  }
}

export async function follow(member: Member, term: string): Promise<Link> {
  const link = randomName()
  const [release, channelName] = await Promise.all([holdLock(lockName('link', link)), member.secretName(link)])
  const channel = new BroadcastChannel(channelName)
  channel.onmessage = (event: MessageEvent<FromOwner>) => member.toPage(event.data)
  member.lobby.postMessage({ term, hello: { client: member.client, link } } satisfies LobbyMessage)
  let isOpen = true
  const end = () => {
    isOpen = false
    channel.close()
    return release()
  }
  return {
    id: link,
    ended: whenReleased(termLock(member.name, term)).then(end),
    canResign: () => false,
    send: (request) => isOpen && channel.postMessage(request),
    end,
  }
}
