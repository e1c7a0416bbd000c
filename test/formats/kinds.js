// Every stored format. `make(folder, scratch)` writes a sample with today's build, and gives the version that it finds
// there. `check(folder, scratch)` opens a copy of a sample of any version, so what it expects must never change.
import { browserIndexeddb, browserOpfs, browserUpdates } from './kinds/browser.js'
import { encryptedText, jsonstore, jsonstoreUser, localdb } from './kinds/faces.js'
import { reportQueue, serverReports } from './kinds/reports.js'
import { serverPostgres, serverRetention, serverSqlite } from './kinds/server.js'
import { backup, dump, keyRecord, phone, store } from './kinds/stores.js'
import { sync } from './kinds/sync.js'
import { trial } from './kinds/trial.js'
import { release, updateState } from './kinds/updates.js'

export const KINDS = {
  store,
  trial,
  'key-record': keyRecord,
  backup,
  dump,
  phone,
  'browser-opfs': browserOpfs,
  'browser-indexeddb': browserIndexeddb,
  sync,
  'server-sqlite': serverSqlite,
  'server-postgres': serverPostgres,
  'server-reports': serverReports,
  'server-retention': serverRetention,
  release,
  'update-state': updateState,
  'report-queue': reportQueue,
  'browser-updates': browserUpdates,
  jsonstore,
  'jsonstore-user': jsonstoreUser,
  'encrypted-text': encryptedText,
  localdb,
}
