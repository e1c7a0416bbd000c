// What sync needs of the change log, beyond change-log.ts, to send several collections in the order of their commits.

import { type Statement, statement } from '../../sql/driver.ts'
import { UNANSWERED } from './base-copies.ts'
import { NOW, TICK } from './change-log.ts'

/** Inserts do not move the clock, so those in different collections would share a revision. This moves it once a statement. */
export function orderTrigger(table: string): Statement {
  return statement(`CREATE TRIGGER IF NOT EXISTS ${table}__order AFTER INSERT ON ${table}
    WHEN NEW.born>${NOW}
    BEGIN ${TICK}; END`)
}

/** An edit moves a logged change to the back, where an order would be behind its lines. The row knows where it was. */
export function restoreInsertOrder(table: string): Statement {
  const born = `(SELECT born FROM ${table} d WHERE d.id=c.id)`
  return statement(`UPDATE hv_changes AS c
    SET revision=${born}
    WHERE tbl='${table}' AND op='insert' AND revision>${born}
      AND NOT EXISTS(SELECT 1 FROM ${UNANSWERED} o WHERE o.tbl=c.tbl AND o.id=c.id)`)
}
