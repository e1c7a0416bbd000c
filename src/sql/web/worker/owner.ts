import { HaversackError } from '../../../errors.ts'
import { type CommitNote, notesOf, type StatementResult } from '../../driver.ts'
import type { FromOwner, Request } from '../protocol.ts'
import { serializeError } from '../serialized-error.ts'
import type { Engine } from './engine.ts'
import type { Receipts } from './receipts.ts'

/** A page, as the owner sees it: for the length of one link. */
export interface Peer {
  readonly client: string
  send(message: FromOwner): void
}

/** How long a page may keep the others waiting while it asks for nothing. It may have hung, or been suspended. */
const IDLE_LEASE_TIMEOUT = 10_000

const interrupted = () =>
  new HaversackError(
    'TRANSACTION_INTERRUPTED',
    'The transaction was rolled back, because the tab that held the file went away or this one kept others waiting. Run it again.',
  )

/** Runs the requests of all pages on the one connection, in order. A page in a transaction has it to itself. */
export class Owner {
  readonly #engine: Engine
  readonly #receipts: Receipts
  readonly #onBroken: (error: unknown) => void
  readonly #peers = new Set<Peer>()
  #waiting: { peer: Peer; request: Request }[] = []
  #lease: Peer | undefined
  #leaseTimer: ReturnType<typeof setTimeout> | undefined
  #serving: Promise<void> | undefined
  #stopped = false

  constructor(engine: Engine, receipts: Receipts, onBroken: (error: unknown) => void) {
    this.#engine = engine
    this.#receipts = receipts
    this.#onBroken = onBroken
  }

  get isLeased(): boolean {
    return this.#lease !== undefined
  }

  join(peer: Peer, link: string): void {
    for (const other of this.#peers) if (other.client === peer.client) this.leave(other)
    this.#peers.add(peer)
    peer.send({ type: 'linked', link, commits: this.#receipts.commits })
  }

  leave(peer: Peer): void {
    if (!this.#peers.delete(peer)) return
    this.#waiting = this.#waiting.filter((item) => item.peer !== peer)
    this.#revoke(peer)
  }

  submit(peer: Peer, request: Request): void {
    if (!this.#peers.has(peer)) return
    const isFree = !this.#serving && !this.#lease && !this.#stopped
    // A read that has nothing to wait for skips the queue, which would be a good part of its time.
    if (isFree && request.kind === 'query' && !request.inTransaction) {
      try {
        const value = this.#engine.run(request.statement)
        peer.send({ type: 'reply', id: request.id, value, commits: this.#receipts.commits })
      } catch (error) {
        this.#fail(peer, request, error)
      }
    } else this.#enqueue(peer, request)
  }

  /** Requests that still wait are dropped. Their pages send them to the next owner. */
  async stop(): Promise<void> {
    this.#stopped = true
    clearTimeout(this.#leaseTimer)
    await this.#serving
    this.#engine.close()
  }

  #enqueue(peer: Peer, request: Request): void {
    this.#waiting.push({ peer, request })
    this.#serving ??= Promise.resolve().then(() => this.#serve())
  }

  /** No page waits for the reply to request 0. */
  #revoke(peer: Peer): void {
    this.#enqueue(peer, { kind: 'rollback', id: 0, inTransaction: false })
  }

  async #serve(): Promise<void> {
    while (!this.#stopped) {
      const index = this.#waiting.findIndex(({ peer }) => !this.#lease || peer === this.#lease)
      const [next] = index < 0 ? [] : this.#waiting.splice(index, 1)
      if (!next) break
      clearTimeout(this.#leaseTimer)
      this.#leaseTimer = undefined
      const { peer, request } = next
      try {
        const value = await this.#run(peer, request)
        peer.send({ type: 'reply', id: request.id, value, commits: this.#receipts.commits })
      } catch (error) {
        this.#fail(peer, request, error)
      }
    }
    const lease = this.#lease
    if (lease && this.#waiting.length > 0)
      this.#leaseTimer ??= setTimeout(() => this.#revoke(lease), IDLE_LEASE_TIMEOUT)
    this.#serving = undefined
  }

  #fail(peer: Peer, { id }: Request, error: unknown): void {
    peer.send({ type: 'reply', id, failure: serializeError(error) })
    if (!this.#engine.diverged && !(error instanceof WebAssembly.RuntimeError)) return
    this.#stopped = true
    this.#onBroken(error)
  }

  async #run(peer: Peer, request: Request): Promise<unknown> {
    const engine = this.#engine
    const replay = () => this.#receipts.replay(peer.client, request)
    if (request.inTransaction && !(this.#lease === peer && engine.inTransaction)) {
      if (request.kind === 'commit' && replay()) return
      throw interrupted()
    }
    switch (request.kind) {
      case 'query':
        return engine.run(request.statement)
      case 'batch':
        if (request.inTransaction) return request.statements.map((statement) => engine.run(statement))
        return replay() ?? this.#runAlone(peer, request)
      case 'begin':
        engine.begin()
        this.#lease = peer
        return
      case 'hold':
        this.#lease = peer
        return
      case 'commit':
        await this.#commit(peer, request.id, [], request.notes)
        this.#lease = undefined
        return
      case 'rollback':
      case 'release':
        this.#lease = undefined
        return engine.rollback()
      case 'compact':
        await engine.compact(request.cleanup)
        return true
      case 'copy':
        return engine.snapshot(request.cleanup)
      case 'snapshot':
        return engine.snapshot([])
    }
  }

  async #runAlone(peer: Peer, { id, statements }: Request & { kind: 'batch' }): Promise<StatementResult[]> {
    const engine = this.#engine
    const changesBefore = engine.totalChanges
    engine.begin()
    try {
      const results = statements.map((statement) => engine.run(statement))
      // What changed no row can safely run twice, and so needs no receipt.
      if (engine.totalChanges === changesBefore) await engine.commit()
      else await this.#commit(peer, id, results, notesOf(statements, results))
      return results
    } finally {
      engine.rollback()
    }
  }

  async #commit(peer: Peer, id: number, results: StatementResult[], notes: readonly CommitNote[]): Promise<void> {
    await this.#receipts.commit(peer.client, id, results)
    for (const other of this.#peers)
      if (other !== peer) other.send({ type: 'notes', notes, commits: this.#receipts.commits })
  }
}
