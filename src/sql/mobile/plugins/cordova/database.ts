import type { SqlValue, Statement, StatementResult } from '../../../driver.ts'
import { CHANGES, columnOf, command, type PluginDatabase, type Row, replaceInSql, UNCOUNTED } from '../../plugin.ts'

export type Fail = (error: unknown) => void

interface ResultSet {
  rows: { length: number; item(index: number): Row }
}

interface Transaction {
  executeSql(
    sql: string,
    params: SqlValue[],
    done: (tx: unknown, result: ResultSet) => void,
    fail: (tx: unknown, error: unknown) => boolean,
  ): void
  /** `executeSql` without the check that a read transaction only reads. */
  addStatement?: Transaction['executeSql']
}

/** The plugin's database. `execute` and `transact` say why they avoid the first two methods. */
export interface Database {
  executeSql(sql: string, params: SqlValue[], done: (result: ResultSet) => void, fail: Fail): void
  transaction(work: (tx: Transaction) => void, fail: Fail, done: () => void): void
  readTransaction(work: (tx: Transaction) => void, fail: Fail, done: () => void): void
  close(done: () => void, fail: Fail): void
}

/**
 * Android binds each value of a query as text. It also takes ROLLBACK TO for a ROLLBACK, and ties a transaction that it
 * sees to one thread, so that a reload or a new Activity cannot end it. The comment hides the first word from the plugin,
 * and the semicolon from Android, which looks past comments.
 */
function encodeStatement({ sql, params }: Statement): [string, SqlValue[]] {
  const text = sql.replace(/^(?:BEGIN|COMMIT|ROLLBACK)\b/, '/**/;$&')
  if (params.every((value) => typeof value === 'string' && value !== '')) return [text, [...params]]
  let index = 0
  const spelled = replaceInSql(text, /\?/, () => {
    const value = params[index++]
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
 * Runs statements in one crossing and gives their values, or the first failure. The native side goes on after that.
 * The plugin's `executeSql` sends a `SELECT 1` first, and calls nobody back when that fails. Its `readTransaction` is
 * the same crossing, with no BEGIN either, and does report it.
 */
function execute(database: Database, statements: readonly Statement[]): Promise<SqlValue[][]> {
  return new Promise((done, fail) => {
    const answers: SqlValue[][] = []
    let failure: unknown
    const failed = (_: unknown, error: unknown) => {
      failure ??= error
      return false
    }
    const work = (tx: Transaction) => {
      for (const statement of statements) {
        tx.addStatement?.(
          ...encodeStatement(statement),
          (_, result) => answers.push(valuesOf(result, statement)),
          failed,
        )
      }
    }
    database.readTransaction(work, fail, () =>
      answers.length === statements.length ? done(answers) : fail(failure ?? new Error('the plugin gave no answer')),
    )
  })
}

export function adapt(database: Database): PluginDatabase {
  const read = async (statement: Statement) => (await execute(database, [statement]))[0] as SqlValue[]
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
 * If a failure leaves no transaction, `guard` starts one that is never committed, where the statements that follow would
 * otherwise be committed one by one. Guards cost memory, so they are released with `guards`.
 */
function guardsBefore(index: number): string[] {
  if (index === 0) return ['BEGIN IMMEDIATE', 'SAVEPOINT guard', 'SAVEPOINT guards']
  return index % 32 === 0 ? ['SAVEPOINT guard', 'RELEASE guards', 'SAVEPOINT guards'] : ['SAVEPOINT guard']
}

/** One crossing for the statements, and one for the COMMIT. The plugin's `transaction` would show Android its BEGIN. */
async function transact(database: Database, statements: readonly Statement[]): Promise<StatementResult[]> {
  const steps: Statement[] = []
  const lastSteps = statements.map((statement, index) => {
    steps.push(...guardsBefore(index).map((sql) => command(sql)), statement, ...(statement.counted ? [CHANGES] : []))
    return steps.length - 1
  })
  const answers = await execute(database, steps)
  await execute(database, [command('COMMIT')])
  return statements.map(({ column, counted }, index) => {
    const values = answers[lastSteps[index] as number] as SqlValue[]
    return counted ? Number(values[0]) : column ? values : UNCOUNTED
  })
}
