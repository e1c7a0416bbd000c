import { type Clock, every, systemClock } from '../clock.ts'
import { HaversackError } from '../errors.ts'
import { commitGroup, type PendingWrite, type Write } from './group-commit.ts'
import type { Session } from './session.ts'

/** Tells, where the platform can, whether a call comes from inside the work that it would wait for. */
export interface CallTracer {
  run<T>(owner: object, work: () => Promise<T>): Promise<T>
  owner(): object | undefined
}

export interface QueueOptions {
  /** Milliseconds that a call waits behind work that is not using the database. */
  readonly busyTimeout: number
  readonly tracer: CallTracer | undefined
  readonly clock: Clock
}

interface Job extends PendingWrite {
  readonly kind: 'read' | 'write' | 'alone'
  readonly calledFrom: object | undefined
  idleWait: number
}

const WATCH_INTERVAL = 250
/** A call from inside the work is nearly always awaited by it, and so will wait for ever. */
const INSIDE_TIMEOUT = 1000

/**
 * Gives calls their turns on a session, in the order they were made. Reads run side by side, and writes that wait
 * together share a commit. A store has one queue, and each transaction has one of its own. A queue without a session
 * only puts calls in order: it takes no `write`, and no call times out in it.
 */
export class Queue {
  readonly #session: Session | undefined
  readonly #options: QueueOptions
  #waiting: Job[] = []
  #readers = 0
  #writing = false
  /** Whether the work under way could be waiting for something other than the database. */
  #runsAppCode = false
  #scheduled = false
  #stopWatchdog: (() => void) | undefined
  #refusal: (() => HaversackError) | undefined
  /** Hears of each write that fails. */
  onFailure: ((error: unknown) => void) | undefined

  constructor(
    session?: Session,
    options: QueueOptions = { busyTimeout: Infinity, tracer: undefined, clock: systemClock },
  ) {
    this.#session = session
    this.#options = options
  }

  read<T>(work: () => Promise<T>): Promise<T> {
    return this.isFree ? this.#read(work) : this.#add('read', work)
  }

  /** Whether a read could start at once. */
  get isFree(): boolean {
    return !this.#writing && this.#waiting.length === 0 && !this.#refusal
  }

  write<T>(write: Write<T>): Promise<T> {
    return this.#add('write', write)
  }

  /** Runs `work` with nothing else under way, outside any shared commit. */
  alone<T>(work: () => Promise<T>): Promise<T> {
    return this.#add('alone', work)
  }

  /** Like `alone`, for work that runs the app's code, which could call back into this queue by mistake. */
  aloneTraced<T>(work: () => Promise<T>): Promise<T> {
    const { tracer } = this.#options
    return this.alone(tracer ? () => tracer.run(this, work) : work)
  }

  /** Refuses all further calls, and runs `last` after those already made. */
  async close(refusal: () => HaversackError, last: () => Promise<void> = async () => {}): Promise<void> {
    let reached = false
    const done = this.alone(() => {
      reached = true
      return last()
    })
    this.#refusal = refusal
    await done.finally(() => {
      if (!reached) this.#refusal = undefined
    })
  }

  get isOpen(): boolean {
    return !this.#refusal
  }

  assertOpen(): void {
    if (this.#refusal) throw this.#refusal()
  }

  #add<T>(kind: Job['kind'], write: Write<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.assertOpen()
      const calledFrom = this.#writing ? this.#options.tracer?.owner() : undefined
      const fail = (error: unknown) => {
        if (kind === 'write') this.onFailure?.(error)
        reject(error)
      }
      this.#waiting.push({ kind, write, resolve: resolve as Job['resolve'], reject: fail, calledFrom, idleWait: 0 })
      if (this.#writing) this.#watch()
      else if (this.#session || this.#scheduled) this.#schedule()
      else this.#advance()
    })
  }

  async #read<T>(work: () => Promise<T>): Promise<T> {
    this.#readers++
    try {
      return await work()
    } finally {
      if (--this.#readers === 0) this.#schedule()
    }
  }

  /** The wait of one microtask is what lets writes issued together meet. */
  #schedule(): void {
    if (this.#scheduled || this.#waiting.length === 0) return
    this.#scheduled = true
    Promise.resolve().then(() => {
      this.#scheduled = false
      this.#advance()
    })
  }

  #take(kind: Job['kind']): Job[] {
    const end = this.#waiting.findIndex((job) => job.kind !== kind)
    return this.#waiting.splice(0, end < 0 ? this.#waiting.length : end)
  }

  async #advance(): Promise<void> {
    if (this.#writing) return
    if (this.#waiting[0]?.kind === 'read') {
      for (const job of this.#take('read'))
        this.#read(job.write as () => Promise<unknown>).then(job.resolve, job.reject)
    }
    const next = this.#waiting[0]
    if (!next || this.#readers > 0) return
    this.#writing = true
    const jobs = next.kind === 'write' ? this.#take('write') : this.#waiting.splice(0, 1)
    this.#runsAppCode = jobs.some((job) => typeof job.write === 'function')
    if (this.#waiting.length > 0) this.#watch()
    if (next.kind === 'write') await commitGroup(this.#session as Session, jobs)
    else await (next.write as () => Promise<unknown>)().then(next.resolve, next.reject)
    this.#writing = false
    this.#stopWatchdog?.()
    this.#stopWatchdog = undefined
    this.#schedule()
  }

  /** Rejects the calls that have waited too long behind idle work, which may well be waiting for them. */
  #watch(): void {
    const session = this.#session
    if (this.#stopWatchdog || !this.#runsAppCode || !session) return
    const { busyTimeout, clock } = this.#options
    const step = Math.min(WATCH_INTERVAL, busyTimeout)
    let mark = session.idleMark
    this.#stopWatchdog = every(clock, step, () => {
      const idle = mark === session.idleMark
      mark = session.idleMark
      this.#waiting = this.#waiting.filter((job) => {
        job.idleWait = idle ? job.idleWait + step : 0
        const limit = job.calledFrom === this ? Math.min(INSIDE_TIMEOUT, busyTimeout) : busyTimeout
        if (job.idleWait >= limit) job.reject(blocked(limit))
        return job.idleWait < limit
      })
    })
  }
}

export function blocked(milliseconds: number): HaversackError {
  return new HaversackError(
    'TRANSACTION_BLOCKED',
    `This call waited ${milliseconds} ms for a transaction that is doing nothing, and was not run. Inside a transaction, use tx.collection(…) instead of the store, and do not wait for the network.`,
  )
}
