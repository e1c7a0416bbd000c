import { messageOf } from '../../errors.ts'
import type { Connection } from '../driver.ts'
import { command, selection } from './plugin.ts'

const OWN_ID = "json_extract(doc,'$._id')"
/** The first test spares most documents the parsing. */
const HAS_WRONG_ID = `(instr(doc,char(0xfeff)) OR instr(doc,char(0xfffe)))
  AND unicode(${OWN_ID}) IN (0xfeff,0xfffd)
  AND id<>${OWN_ID}`

/** Format 1 is the only one that was written so, and a newer one must stay untouched. */
const TABLES = selection('SELECT tbl AS v FROM hv_collections WHERE (SELECT format FROM hv_store)=1')

/**
 * An earlier Haversack on Android filed a document whose `_id` starts with U+FEFF or U+FFFE under another id. This moves
 * each to its own, where it is now looked for. Gives whether that is done: a damaged store must still open.
 */
export async function repairIds(connection: Connection): Promise<boolean> {
  try {
    for (const table of await connection.query(TABLES)) {
      const found = await connection.query(selection(`SELECT rid AS v FROM ${table} WHERE ${HAS_WRONG_ID}`))
      for (const rid of found) {
        const ofRow = (value: string) => `(SELECT ${value} FROM ${table} WHERE rid=${rid})`
        await connection.batch([
          command(`UPDATE OR IGNORE hv_changes SET id=${ofRow(OWN_ID)} WHERE tbl=? AND id=${ofRow('id')}`, table),
          command(`UPDATE OR IGNORE ${table} SET id=${OWN_ID} WHERE rid=${rid}`),
        ])
      }
    }
    return true
  } catch (error) {
    // A new store has no tables yet.
    return /no such table: hv_/.test(messageOf(error))
  }
}
