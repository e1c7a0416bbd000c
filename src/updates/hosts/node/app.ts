import type { UpdaterConfig } from '../../config.ts'
import type { Lifecycle } from '../../lifecycle.ts'
import type { Updater } from '../../types.ts'
import type { Pages } from './pages.ts'
import type { Trial } from './trial.ts'

/** What the embedded server works with. */
export interface App {
  readonly updater: Updater
  readonly lifecycle: Lifecycle
  readonly config: UpdaterConfig
  readonly pages: Pages
  readonly trial: Trial
  /** Of the built-in app, and of the downloads. */
  readonly folder: string
  readonly directory: string
}
