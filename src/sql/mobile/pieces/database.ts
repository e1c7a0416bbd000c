import type { Statement } from '../../driver.ts'
import type { PluginDatabase } from '../plugin.ts'
import { PIECE } from './limits.ts'
import { readInPieces } from './read.ts'
import { runsOf, sendInPieces, sizeOf } from './send.ts'

/** A query's answer has no bound inside a plugin's own transaction. */
const fitsInOne = (statements: readonly Statement[]) =>
  statements.every(({ column }) => column === undefined) &&
  statements.reduce((size, statement) => size + sizeOf(statement), 0) <= PIECE

/** The same database, with what is large crossing the bridge in pieces. */
export function inPieces(database: PluginDatabase): PluginDatabase {
  const { writeAll, transact, close } = database
  const write = (statement: Statement) => sendInPieces(database, statement, database.write)
  return {
    read: (statement) => sendInPieces(database, statement, (query) => readInPieces(database, query)),
    write,
    writeAll:
      writeAll &&
      (async (statements) => {
        for (const run of runsOf(statements)) {
          await (run.length > 1 ? writeAll(run) : write(run[0] as Statement))
        }
      }),
    transact: transact && ((statements) => (fitsInOne(statements) ? transact(statements) : undefined)),
    close,
  }
}
