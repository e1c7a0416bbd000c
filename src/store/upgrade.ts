import { HaversackError, hasCode, messageOf, newerFormat, quoted } from '../errors.ts'
import { statement } from '../sql/driver.ts'
import type { Context } from './context.ts'
import type { OpenConfig } from './open-options.ts'
import { declare } from './schema/declare.ts'
import { type CollectionSpec, commonSpec } from './schema/spec.ts'
import { readState, type StoreState } from './schema/state.ts'
import { FORMAT, storeTables } from './schema/tables.ts'
import { isSchemaMiss, type Session } from './session.ts'
import { runInTransaction } from './transaction.ts'
import type { Trial } from './trial/trial.ts'

/** Gives `undefined` for a database that is still without tables. Refuses one that is not a store of a known format. */
async function checkedState(session: Session, name: string): Promise<StoreState | undefined> {
  const state = await readState(session).catch((error: Error) => error)
  if (!(state instanceof Error) && state.format === FORMAT) return state
  // A newer format promises no table or column but this one.
  const first = async (sql: string) => (await session.query({ sql, params: [], column: 'v' }))[0] as number
  const format = await first('SELECT format AS v FROM hv_store').catch((error) => {
    if (!isSchemaMiss(error)) throw error
  })
  if (format === FORMAT) throw state
  if (format !== undefined && format > FORMAT) {
    throw newerFormat(`The store ${quoted(name)}`, format, FORMAT)
  }
  // Android adds a table of its own to every database.
  if ((await first("SELECT count(*) AS v FROM sqlite_master WHERE name<>'android_metadata'")) === 0) return undefined
  throw new HaversackError(
    'STORE_DAMAGED',
    `The file of ${quoted(name)} is an SQLite database, but not a Haversack store.`,
  )
}

const uniques = ({ indexes }: CollectionSpec) =>
  String(indexes.flatMap(({ fields, unique }) => (unique ? JSON.stringify(fields) : [])).sort())

const loadTrials = () => import('./trial/trial.ts')

/**
 * Brings the file to the version and the indexes that the app declares, in one transaction or none. With an updater,
 * it gives what watches over the trials of releases.
 */
export async function upgrade(context: Context, config: OpenConfig, mayBeBlank: boolean): Promise<Trial | undefined> {
  const { session, catalog } = context
  const { name, specs, version, updater } = config
  // First, since another tab may end a trial while the updater answers.
  const trial = updater && new (await loadTrials()).Trial(context, updater, await updater.status(), version ?? 1)
  const state = await checkedState(session, name)
  if (!state && !mayBeBlank) {
    throw new HaversackError(
      'STORE_DAMAGED',
      `The file of the store ${quoted(name)} has lost its contents. If it was copied, copy its -wal file too.`,
    )
  }

  // An app that has dropped its updater builds on what a trial did, so that can no longer be undone.
  const isAbandoned = state?.hasJournal && !trial && version !== undefined

  if (state) {
    await catalog.load(state)
    const stored = new Set(catalog.specs.map((spec) => JSON.stringify(spec)))
    const isDeclared = specs.every((spec) => stored.has(JSON.stringify(spec)))
    const mustConclude = isAbandoned || (state.hasJournal && (await trial?.hasFailed(name)))
    if ((version ?? catalog.version) === catalog.version && isDeclared && !mustConclude) return trial
  }

  await session.atomically(async () => {
    if (!state) await session.batch(storeTables(version ?? 1))
    const isNew = !state || (await trial?.conclude())
    const from = isNew ? 0 : catalog.version
    const to = version ?? from
    if (from > to) {
      throw new HaversackError(
        'NEWER_VERSION',
        `The store ${quoted(name)} is at version ${from}, and this code expects version ${to}. Update the app.`,
      )
    }
    const change = async () => {
      if (!isNew && to > from) await migrate(context, config, from, to)
      for (const spec of specs) await declare(session, spec)
    }
    if (isAbandoned) await (await loadTrials()).dropJournal(session)
    // Under other unique indexes, the earlier release could not take the store back either.
    const isMigration = to > from || specs.some((spec) => uniques(spec) !== uniques(catalog.layoutOf(spec.name).spec))
    return trial && isMigration ? trial.runUndoably(name, from, change) : change()
  })
  await catalog.load()
  return trial
}

async function migrate(context: Context, { specs, migrations }: OpenConfig, from: number, to: number): Promise<void> {
  const { session, catalog } = context
  // A migration must be free of the unique indexes that are going, and able to make way for those that are coming.
  for (const spec of specs) await declare(session, commonSpec(catalog.layoutOf(spec.name).spec, spec))
  for (const [version, run] of migrations.filter(([version]) => version > from)) {
    try {
      // The schemas describe the last version, not those on the way to it.
      await runInTransaction({ ...context, schemas: new Map() }, run)
    } catch (cause) {
      if (hasCode(cause, 'STORAGE_FULL', 'STORE_DAMAGED')) throw cause
      throw new HaversackError(
        'MIGRATION_FAILED',
        `The migration to version ${version} failed, and the store stays at version ${from}: ${messageOf(cause)}`,
        { cause },
      )
    }
  }
  await session.batch([statement('UPDATE hv_store SET version=?', to)])
}
