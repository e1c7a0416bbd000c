// The entry of worker.js. It serves one page's use of one store.

import { pause } from '../../../pause.ts'
import { holdLock, lockName } from '../locks.ts'
import type { FileCommand, FromWorker, WorkerSetup } from '../protocol.ts'
import { entryOf, giveUpWhenStorageIsLost } from '../registry.ts'
import { serializeError } from '../serialized-error.ts'
import { packFromWorker, unpackToWorker } from '../wire.ts'
import { destroyFiles, openFiles, restoreFiles } from './backends.ts'
import { Engine } from './engine.ts'
import { currentTerm, follow, type Link, type LobbyMessage, type Member, own } from './links.ts'
import { randomName, secretNames } from './secrets.ts'
import { warmUp } from './warm-up.ts'
import { loadWasm, type Wasm } from './wasm.ts'

/** A hidden page can be suspended without warning, with the file still open. So it lets go once it has been idle. */
const HIDDEN_IDLE = 1000

const toPage = (message: FromWorker) => postMessage(packFromWorker(message))

let setup: WorkerSetup
let wasm: Promise<Wasm> | undefined
let member: Member | undefined
let link: Link | undefined
let linking = false
let lastRequest = 0
let resignTimer: ReturnType<typeof setInterval> | undefined

let awaitsKey = false
let receiveModule: (module?: WebAssembly.Module) => void
const pageModule = new Promise<WebAssembly.Module | undefined>((resolve) => {
  receiveModule = resolve
})

function sqlite(): Promise<Wasm> {
  if (wasm) return wasm
  wasm = pageModule.then(async (module) => {
    const loaded = await loadWasm(setup.wasmUrl, module)
    await warmUp(loaded, () => awaitsKey)
    return loaded
  })
  // A failure is not remembered: the network may be back by the next attempt.
  wasm.catch(() => {
    wasm = undefined
  })
  return wasm
}

async function join(key: Uint8Array | undefined): Promise<Member> {
  const secretName = await secretNames(setup.name, key)
  const lobby = new BroadcastChannel(await secretName('lobby'))
  // A hidden page does not reach for the file, but follows whoever does, to hear of changes.
  lobby.addEventListener('message', ({ data }: MessageEvent<LobbyMessage>) => {
    if (!data.hello) establish(() => follow(member as Member, data.term))
  })
  return { name: setup.name, client: setup.client, lobby, secretName, toPage }
}

async function ownOrFollow(key: Uint8Array | undefined, create: boolean): Promise<Link> {
  member ??= await join(key)
  const { name, backend } = setup
  for (;;) {
    const release = await holdLock(lockName('owner', name), { ifAvailable: true })
    if (release) {
      let engine: Engine | undefined
      try {
        const loading = sqlite()
        engine = await Engine.open(loading, await openFiles({ name, backend, plain: !key, create }, loading), key)
        return own(member, engine, release)
      } catch (error) {
        engine?.close()
        await release()
        throw error
      }
    }
    const term = await currentTerm(member)
    if (term) return follow(member, term)
    await pause(10)
  }
}

async function establish(connect: () => Promise<Link>): Promise<void> {
  if (linking) return
  linking = true
  try {
    link = await connect()
    lastRequest = Date.now()
    await link.ended
    toPage({ type: 'unlinked' })
  } catch (error) {
    toPage({ type: 'unlinked', failure: serializeError(error) })
  }
  link = undefined
  linking = false
}

function runCommand(command: FileCommand): Promise<void> | undefined {
  if (command.kind === 'restore') return restoreFiles(setup.name, setup.backend, command.content)
  return command.kind === 'destroy' ? destroyFiles(setup.name) : link?.end()
}

giveUpWhenStorageIsLost(() => toPage({ type: 'storage-lost', url: location.href }))

// A browser that cannot pass a compiled module.
addEventListener('messageerror', () => receiveModule())

addEventListener('message', async (event) => {
  const data = unpackToWorker(event.data)
  switch (data.type) {
    case 'request':
      lastRequest = Date.now()
      if (data.link === link?.id) link.send(data.request)
      return
    case 'start': {
      setup = data
      sqlite()
      // Connects to IndexedDB ahead of need.
      entryOf(setup.name).catch(() => {})
      const lock = lockName('worker', randomName())
      await holdLock(lock)
      return toPage({ type: 'alive', lock, url: location.href })
    }
    case 'wasm':
      return receiveModule(data.module)
    case 'warm-up':
      awaitsKey = true
      return
    case 'link':
      awaitsKey = false
      return establish(() => ownOrFollow(data.key, data.create))
    case 'visibility':
      clearInterval(resignTimer)
      if (!data.hidden) return
      resignTimer = setInterval(() => Date.now() - lastRequest > HIDDEN_IDLE && link?.canResign() && link.end(), 250)
      return
    case 'chore':
      try {
        await runCommand(data.chore)
        toPage({ type: 'reply', id: data.id })
      } catch (error) {
        toPage({ type: 'reply', id: data.id, failure: serializeError(error) })
      }
  }
})
