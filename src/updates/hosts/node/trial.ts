import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { createMutex } from '../../../mutex.ts'
import type { UpdaterConfig } from '../../config.ts'
import type { Lifecycle } from '../../lifecycle.ts'
import { readRecord, writeRecord } from '../../records.ts'
import { onTrial } from '../../state.ts'
import { runsOut } from '../../trial-clock.ts'
import type { Pages } from './pages.ts'

/** Names a version that is current but that no page has loaded. Its trial outlasts the process. */
const UNSHOWN = 'unshown'
/** Names a version on trial while a user is looking at it. Only a crash leaves this record behind. */
const FOREGROUND = 'foreground'

/** Runs the clock of a trial while a page shows it, and keeps the evidence by which the next start judges it. */
export class Trial {
  readonly #lifecycle: Lifecycle
  readonly #pages: Pages
  readonly #config: UpdaterConfig
  readonly #onExit: (code: number) => void
  readonly #inTurn = createMutex()
  #timed: { version: string } | undefined
  #inForeground: string | undefined
  #closed = false
  paused = false

  constructor(lifecycle: Lifecycle, pages: Pages, config: UpdaterConfig, directory: string) {
    this.#lifecycle = lifecycle
    this.#pages = pages
    this.#config = config
    // Few apps close the updater before they quit.
    this.#onExit = (code) => {
      try {
        if (code === 0) rmSync(join(directory, FOREGROUND))
      } catch {
        // It is gone already, or the disk is.
      }
    }
    lifecycle.events.on('activate', ({ version }) => this.#time(version))
  }

  /** Judges the trial that the last process left, and begins one that is pending. */
  async launch(): Promise<void> {
    const [unshown, foreground] = [await this.#read(UNSHOWN), await this.#read(FOREGROUND)]
    const state = await this.#lifecycle.launch({
      ended: (version) => (version === unshown ? undefined : version === foreground ? 'crashed' : 'closed'),
      activate: this.#config.autoActivate,
    })
    if (foreground !== undefined) await this.#write(FOREGROUND, undefined)
    if (!onTrial(state)) return
    if (state.current !== unshown) await this.noteUnshown(state.current)
    if (state.current !== this.#timed?.version) this.#time(state.current)
  }

  noteUnshown(version: string): Promise<void> {
    return this.#write(UNSHOWN, version)
  }

  /** Call it before a page of the app is sent, since that page may end the process at once. */
  async noteShown(): Promise<void> {
    const state = await this.#lifecycle.state()
    if (!onTrial(state)) return
    await this.#write(UNSHOWN, undefined)
    if (!this.paused) await this.#setForeground(state.current)
  }

  async close(): Promise<void> {
    this.#closed = true
    this.#timed = undefined
    await this.#setForeground(undefined)
  }

  async #time(version: string): Promise<void> {
    if (this.#closed) return
    const own = { version }
    this.#timed = own
    const phase = async () => {
      const state = this.#timed === own ? await this.#lifecycle.state() : undefined
      if (!state || !onTrial(state) || state.current !== version || this.#timed !== own) return 'over'
      const counts = !this.paused && this.#pages.shows(version)
      await this.#setForeground(counts ? version : undefined)
      return counts ? 'foreground' : 'background'
    }
    const timeout = this.#config.startupTimeout
    const sleep = (time: number) =>
      new Promise<void>((done) => this.#lifecycle.clock.after(time, done, { unref: true }))
    const expired = await runsOut({ timeout, phase, sleep })
    if (expired && this.#timed === own) await this.#lifecycle.endTrial(version, 'unconfirmed')
    if (this.#timed === own) await this.#setForeground(undefined)
  }

  #setForeground(version: string | undefined): Promise<void> {
    if (version === this.#inForeground || (this.#closed && version !== undefined)) return this.#inTurn(async () => {})
    this.#inForeground = version
    process.off('exit', this.#onExit)
    if (version !== undefined) process.on('exit', this.#onExit)
    return this.#write(FOREGROUND, version)
  }

  async #read(name: string): Promise<string | undefined> {
    return (await readRecord<{ version: string }>(this.#lifecycle.host.storage, name).catch(() => undefined))?.version
  }

  #write(name: string, version: string | undefined): Promise<void> {
    const { storage } = this.#lifecycle.host
    const write = () => (version === undefined ? storage.remove(name) : writeRecord(storage, name, { version }))
    return this.#inTurn(write).catch(() => {})
  }
}
