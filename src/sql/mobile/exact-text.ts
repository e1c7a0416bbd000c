// Android binds text as UTF-16, where SQLite takes a leading U+FEFF or U+FFFE for a byte order mark. Cordova there also
// reads U+FFFE and U+FFFF as U+FFFD, and on iOS drops a leading U+FEFF from what it reads.

import type { SqlValue, Statement } from '../driver.ts'
import { type PluginDatabase, replaceInSql } from './plugin.ts'

const startsWithMark = (value: SqlValue | undefined) => typeof value === 'string' && /^[\ufeff\ufffe]/.test(value)

/** Binds such a value behind a space, which SQLite then takes off. */
function hideMarks(statement: Statement): Statement {
  const { sql, params } = statement
  if (!params.some(startsWithMark)) return statement
  let index = 0
  return {
    ...statement,
    sql: replaceInSql(sql, /\?/, () => (startsWithMark(params[index++]) ? 'substr(?,2)' : '?')),
    params: params.map((value) => (startsWithMark(value) ? ` ${value}` : value)),
  }
}

/** The same database, with every bound string reaching SQLite as it is. */
export function bindingExactly({ read, write, writeAll, transact, close }: PluginDatabase): PluginDatabase {
  return {
    read: (statement) => read(hideMarks(statement)),
    write: (statement) => write(hideMarks(statement)),
    writeAll: writeAll && ((statements) => writeAll(statements.map(hideMarks))),
    transact: transact && ((statements) => transact(statements.map(hideMarks))),
    close,
  }
}

/** SQL for a value that survives any plugin: text that might not is sent as U+0001 and then JSON. */
export const escaped = (value: string): string => String.raw`iif(
  unicode(${value}) IN (1,0xfeff) OR instr(${value},char(0xfffe)) OR instr(${value},char(0xffff)),
  char(1)||replace(replace(json_quote(${value}||''),char(0xfffe),'\'||'ufffe'),char(0xffff),'\'||'uffff'),
  ${value})`

export const unescaped = (value: SqlValue): SqlValue =>
  typeof value === 'string' && value.startsWith('\x01') ? JSON.parse(value.slice(1)) : value
