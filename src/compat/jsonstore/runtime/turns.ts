interface Turn {
  readonly alone: boolean
  start(): void
}

/**
 * Starts calls in the order they were made. Those on documents go on to the store's queue at once, where they can
 * share a commit. One that opens, closes or begins something waits for those before it, and holds back those after.
 */
export class Turns {
  readonly #waiting: Turn[] = []
  #running = 0
  #isAlone = false

  shared<T>(work: () => Promise<T>): Promise<T> {
    return this.#take(false, work)
  }

  alone<T>(work: () => Promise<T>): Promise<T> {
    return this.#take(true, work)
  }

  #take<T>(alone: boolean, work: () => Promise<T>): Promise<T> {
    if (this.#waiting.length === 0 && this.#admits(alone)) return this.#run(alone, work)
    return new Promise((resolve, reject) => {
      this.#waiting.push({ alone, start: () => this.#run(alone, work).then(resolve, reject) })
    })
  }

  #admits(alone: boolean): boolean {
    return this.#running === 0 || !(alone || this.#isAlone)
  }

  async #run<T>(alone: boolean, work: () => Promise<T>): Promise<T> {
    this.#running++
    this.#isAlone = alone
    try {
      return await work()
    } finally {
      // A moment later, so that the call has settled before the next one starts.
      if (--this.#running === 0 && this.#waiting.length > 0) Promise.resolve().then(() => this.#advance())
    }
  }

  #advance(): void {
    let started = 0
    for (; started < this.#waiting.length; started++) {
      const turn = this.#waiting[started] as Turn
      if (!this.#admits(turn.alone)) break
      turn.start()
    }
    this.#waiting.splice(0, started)
  }
}
