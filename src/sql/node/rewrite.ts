// Rewriting a database is one long call of SQLite, so it runs on a thread of its own.

import { once } from 'node:events'
import { rm, writeFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { Worker } from 'node:worker_threads'
import type { Statement } from '../driver.ts'
import { configure } from '../setup.ts'
import type { Binding } from './binding.ts'

const CACHE_MEGABYTES = 8

/** Statements for one connection to one file. */
interface Script {
  readonly path: string
  readonly statements: readonly Statement[]
}

/** `runHere` for a worker. It is text so that it survives any bundler. */
const WORKER = `
const { parentPort, workerData: { binding, scripts } } = require('node:worker_threads')
const Database = require(binding)
new Database(':memory:').close()
let failure
try {
  for (const { path, statements } of scripts) {
    const database = new Database(path, { timeout: 0, fileMustExist: true })
    try {
      for (const { sql, params } of statements) params.length ? database.prepare(sql).run(params) : database.exec(sql)
    } finally {
      database.close()
    }
  }
} catch ({ message, code }) {
  failure = { message, code }
}
parentPort.postMessage(failure)`

function runHere(Database: Binding, scripts: readonly Script[]): void {
  for (const { path, statements } of scripts) {
    const database = new Database(path, { timeout: 0, fileMustExist: true })
    try {
      for (const { sql, params } of statements) params.length ? database.prepare(sql).run(params) : database.exec(sql)
    } finally {
      database.close()
    }
  }
}

async function run(Database: Binding, scripts: readonly Script[]): Promise<void> {
  let failure: { message: string; code: unknown } | undefined
  try {
    const modules = Object.values(createRequire(import.meta.url).cache)
    const binding = modules.find((module) => module?.exports === Database)?.filename
    const worker = new Worker(WORKER, { eval: true, execArgv: [], workerData: { binding, scripts } })
    worker.once('message', (message) => {
      failure = message
    })
    const [status] = await once(worker, 'exit')
    if (status !== 0) failure ??= { message: 'the thread that rewrites the file was stopped', code: undefined }
  } catch {
    // A bundled app may hide the binding, and Electron's renderer has no threads. Nothing has been run then.
    return runHere(Database, scripts)
  }
  if (failure) throw Object.assign(new Error(failure.message), { code: failure.code })
}

/** Removes a database that only served a rewrite, with SQLite's files beside it. */
export async function removeScratch(path: string): Promise<void> {
  // The main file goes last, since it shows that there is something to remove.
  for (const suffix of ['-wal', '-journal', '']) await rm(path + suffix, { force: true })
}

export interface Rewrite {
  /** A closed database. `cleanup` is committed to it, and its WAL is left empty. */
  readonly source: string
  /** The file to create, with the same key. */
  readonly target: string
  readonly key: Uint8Array | undefined
  readonly cleanup: readonly Statement[]
}

/** Copies a database's rows, and nothing else, into a new file. Memory does not grow with its size. */
export async function rewrite(Database: Binding, { source, target, key, cleanup }: Rewrite): Promise<void> {
  const step = (sql: string, ...params: string[]): Statement => ({ sql, params })
  const setup: Statement[] = []
  await configure((text) => setup.push(step(`PRAGMA ${text}`)) && 'wal', key, CACHE_MEGABYTES)
  const cleaning = [step('BEGIN IMMEDIATE'), ...cleanup, step('COMMIT'), step('PRAGMA wal_checkpoint(TRUNCATE)')]
  await removeScratch(target)
  // SQLite would let other users read a file that it creates.
  await writeFile(target, '', { flag: 'wx', mode: 0o600 })
  await run(Database, [
    { path: source, statements: [...setup, ...cleaning, step('VACUUM INTO ?', target)] },
    // Shows that the key opens the new file, and puts that in WAL mode.
    { path: target, statements: setup },
  ])
}
