// The seven tables of the LocalDB thesis, generated to its counts, mean sizes and numbers of files.
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { randomSource } from './data.js'

export const TABLES = {
  Account: { count: 186, bytes: 1850, files: 30 },
  Contact: { count: 179, bytes: 1850, files: 30 },
  Customer: { count: 600, bytes: 630, files: 36 },
  Lead: { count: 250, bytes: 2900, files: 63 },
  Opportunity: { count: 148, bytes: 2300, files: 32 },
  Quote: { count: 584, bytes: 3600, files: 584 },
  Task: { count: 139, bytes: 1500, files: 20 },
}
export const LINKED = Object.keys(TABLES).slice(1)

const random = randomSource(2016)
const hex = (length) => Array.from({ length }, () => random(16).toString(16)).join('')
const guid = () => [8, 4, 4, 4, 12].map(hex).join('-')

/** A synchronised record, filled with short fields up to its table's size. */
export function newRecord(table, account) {
  const entity = { name: `${table} ${hex(8)}`, city: `City ${random(40)}` }
  if (account) Object.assign(entity, { accountId: account.localId, accountName: account.entity.name })
  const record = {
    localId: guid(),
    remoteId: hex(18),
    entity,
    localLinks: account ? { Account: account.localId } : {},
    flags: { locked: false, toBeSynchronised: false, readOnly: false, deleted: false },
    originalEntity: null,
  }
  const room = () => TABLES[table].bytes - JSON.stringify(record).length
  entity.notes = ''
  for (let n = 0; room() > 60; n++) entity[`field${n}`] = n % 4 ? hex(10 + random(25)) : random(100_000)
  entity.notes = hex(room())
  return record
}

export function generateTables() {
  const fill = (table, accountOf) => Array.from({ length: TABLES[table].count }, () => newRecord(table, accountOf()))
  const Account = fill('Account', () => undefined)
  const linked = LINKED.map((table) => [table, fill(table, () => Account[random(Account.length)])])
  return { Account, ...Object.fromEntries(linked) }
}

/** Spreads each table over as many files as the thesis had. Its quotes had one each, which the 10 KB rule would not give. */
export function writeOldFiles(folder, tables) {
  mkdirSync(folder)
  for (const [table, { count, files }] of Object.entries(TABLES)) {
    const name = (n) => (n < 1 || n > files ? '' : n === 1 ? `${table}.json` : `${table}_${n}.part.json`)
    for (let n = 1; n <= files; n++) {
      const records = tables[table].slice(Math.floor(((n - 1) * count) / files), Math.floor((n * count) / files))
      const contents = {
        system: { prevFile: name(n - 1), thisFile: name(n), nextFile: name(n + 1), counter: n },
        remoteIds: Object.fromEntries(records.map((record) => [record.remoteId, record.localId])),
        records: Object.fromEntries(records.map((record) => [record.localId, record])),
      }
      writeFileSync(join(folder, name(n)), JSON.stringify(contents))
    }
  }
}
