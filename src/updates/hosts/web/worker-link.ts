import { createMutex } from '../../../mutex.ts'
import type { HeaderSet } from './headers.ts'
import { type PageEvent, PROTOCOL, type Scope, type VersionAnswer, type WorkerServices } from './shared.ts'

/** A page's line to the worker that controls it. There may be none, or one of an earlier Haversack. */
export class WorkerLink implements WorkerServices {
  readonly #scope: Scope
  readonly #inTurn = createMutex()
  #protocol = 0

  constructor(scope: Scope) {
    this.#scope = scope
  }

  get isCurrent(): boolean {
    return this.#protocol >= PROTOCOL
  }

  async #ask<T>(question: string): Promise<Partial<T>> {
    if (!navigator.serviceWorker.controller) return {}
    try {
      return await (await fetch(this.#scope.controlUrl(question))).json()
    } catch {
      return {}
    }
  }

  /** It has no version for a page that it knows nothing of. */
  async version(): Promise<VersionAnswer> {
    const answer = await this.#ask<VersionAnswer>(`version?protocol=${PROTOCOL}`)
    this.#protocol = answer.protocol ?? 0
    return answer
  }

  async tell(news: PageEvent): Promise<void> {
    if (!this.isCurrent) return
    await this.#inTurn(() => fetch(this.#scope.controlUrl(`tell?news=${news}`), { method: 'POST' })).catch(() => {})
  }

  fetchesLater(): boolean {
    return this.isCurrent
  }

  async pageHeaders(): Promise<HeaderSet | undefined> {
    return this.isCurrent ? (await this.#ask<{ headers: HeaderSet }>('page-headers')).headers : undefined
  }
}
