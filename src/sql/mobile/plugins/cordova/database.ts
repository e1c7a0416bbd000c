import type { SqlValue, Statement, StatementResult } from '../../../driver.ts'
import { CHANGES, columnOf, command, type PluginDatabase, type Row, replaceInSql, UNCOUNTED } from '../../plugin.ts'

export type Fail = (error: unknown) => void

interface ResultSet {
  rows: { length: number; item(index: number): Row }
}

type AddStatement = (
  sql: string,
  params: SqlValue[],
  done: (tx: unknown, result: ResultSet) => void,
  fail: (tx: unknown, error: unknown) => boolean,
) => void

interface Transaction {
  executeSql: AddStatement
  /** `executeSql` without the check that a read transaction only reads. */
  addStatement?: AddStatement
}

export interface Database {
  readTransaction(work: (tx: Transaction) => void, fail: Fail, done: () => void): void
  transaction(work: (tx: Transaction) => void, fail: Fail, done: () => void): void
  close(done: () => void, fail: Fail): void
}

/** Android binds each value of a query as text, and would take ROLLBACK TO for a ROLLBACK. */
function spell({ sql, params }: Statement): [string, SqlValue[]] {
  const text = sql.replace(/^(?:BEGIN|COMMIT|ROLLBACK)\b/, '/**/$&')
  if (params.every((value) => typeof value === 'string' && value !== '')) return [text, [...params]]
  let place = 0
  const spelled = replaceInSql(text, /\?/, () => {
    const value = params[place++]
    // A CAST would give the number an affinity, and make it equal to its text. iOS may bind no bytes as NULL.
    return typeof value === 'number' ? '(?+0)' : value === null ? 'NULL' : value === '' ? "''" : '?'
  })
  return [spelled, params.filter((value) => value !== null && value !== '')]
}

function valuesOf({ rows }: ResultSet, statement: Statement): SqlValue[] {
  return columnOf(
    Array.from({ length: rows.length }, (_, index) => rows.item(index)),
    statement,
  )
}

/**
 * The plugin's own `executeSql` sends a `SELECT 1` first, and calls nobody back when that fails. Its `readTransaction`
 * is the same crossing, with no BEGIN either, and does report it.
 */
function execute(database: Database, statement: Statement): Promise<ResultSet> {
  return new Promise((done, fail) => {
    let settle = () => fail(new Error('the plugin gave no answer'))
    const succeeded = (_: unknown, result: ResultSet) => {
      settle = () => done(result)
    }
    const failed = (_: unknown, error: unknown) => {
      settle = () => fail(error)
      return false
    }
    const work = (tx: Transaction) => tx.addStatement?.(...spell(statement), succeeded, failed)
    database.readTransaction(work, fail, () => settle())
  })
}

export function adapt(database: Database): PluginDatabase {
  const read = async (statement: Statement) => valuesOf(await execute(database, statement), statement)
  return {
    read,
    async write(statement) {
      await read(statement)
      // The plugin's own count includes triggers on iOS, and is 1 for any INSERT on Android.
      return statement.counted ? Number((await read(CHANGES))[0]) : UNCOUNTED
    },
    transact: (statements) => transact(database, statements),
    close: () => new Promise((done, fail) => database.close(() => done(), fail)),
  }
}

/**
 * The native side goes on after a failure. If that ended the transaction, `guard` starts one that is never committed,
 * where the rest would otherwise be committed one by one. Guards cost memory, so they are released with `guards`.
 */
function guardsBefore(place: number): string[] {
  if (place === 0) return ['SAVEPOINT guards']
  return place % 32 === 0 ? ['SAVEPOINT guard', 'RELEASE guards', 'SAVEPOINT guards'] : ['SAVEPOINT guard']
}

/** One crossing for the statements, and one for the COMMIT. */
function transact(database: Database, statements: readonly Statement[]): Promise<StatementResult[]> {
  const results: StatementResult[] = statements.map(() => UNCOUNTED)
  let failure: unknown
  const abort = (_: unknown, error: unknown) => {
    failure ??= error
    return true
  }
  const work = (tx: Transaction) => {
    const add = (statement: Statement, done: (values: SqlValue[]) => void = () => {}) =>
      tx.executeSql(...spell(statement), (_, result) => done(valuesOf(result, statement)), abort)
    statements.forEach((statement, place) => {
      for (const guard of guardsBefore(place)) add(command(guard))
      add(statement, statement.column ? (values) => results.splice(place, 1, values) : undefined)
      if (statement.counted) add(CHANGES, ([count]) => results.splice(place, 1, Number(count)))
    })
  }
  return new Promise((done, fail) =>
    database.transaction(
      work,
      (error) => fail(failure ?? error),
      () => done(results),
    ),
  )
}
