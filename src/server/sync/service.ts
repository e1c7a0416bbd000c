import type { Hono } from 'hono'
import { type Clock, every } from '../../clock.ts'
import type { Database } from '../storage/database.ts'
import { purgeParts } from '../storage/release-files.ts'
import type { Authenticate } from '../tokens.ts'
import { type ServerCollection, serverCollection } from './backend.ts'
import { Committer } from './commit.ts'
import { Events } from './events.ts'
import type { SyncHooks } from './hooks.ts'
import { fold, purge } from './purge.ts'
import { syncRoutes } from './routes.ts'

export interface SyncServiceConfig {
  readonly hooks: SyncHooks
  readonly origins: readonly string[]
  readonly rateLimit: number
  readonly horizonDays: number
  readonly clock: Clock
  onError(error: unknown): void
}

export interface SyncService {
  readonly routes: Hono
  collection(space: string, name: string): ServerCollection
  /** Ends the event streams, and waits for any purge. */
  stop(): Promise<void>
}

const HOUR = 3_600_000
const DAY = 24 * HOUR
/** A process of the first release cannot read what has been folded, and may run beside this one during a deploy. */
const MIN_DAYS_UNFOLDED = 7

export async function startSyncService(
  database: Database,
  authenticate: Authenticate,
  config: SyncServiceConfig,
): Promise<SyncService> {
  const { clock } = config
  const pusher = { query: database.query, committer: new Committer(database, clock), hooks: config.hooks }
  const events = new Events(config.hooks.authorize !== undefined, clock)
  await database.listen(events)

  const purgeExpired = () =>
    purge(database, clock.now() - config.horizonDays * DAY)
      .then(() => fold(database, clock.now() - Math.max(config.horizonDays, MIN_DAYS_UNFOLDED) * DAY))
      .then(() => purgeParts(database.query, clock.now()))
      .catch(config.onError)
  let purging = purgeExpired()
  await purging
  const purgeAgain = () => {
    purging = purging.then(purgeExpired)
  }
  const stopPurging = every(clock, HOUR, purgeAgain, { unref: true })

  return {
    routes: syncRoutes({ ...config, ...pusher, events, authenticate }) as unknown as Hono,
    collection: (space, name) => serverCollection(pusher, space, name),
    async stop() {
      stopPurging()
      events.close()
      await purging
    },
  }
}
