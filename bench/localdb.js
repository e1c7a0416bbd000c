// The four tests of the LocalDB thesis: the old file engine against the encrypted store, through the same calls.
import { deepStrictEqual, ok } from 'node:assert'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { LocalDBManager } from 'haversack/localdb'
import { randomSource } from './data.js'
import { generateTables, LINKED, newRecord, TABLES, writeOldFiles } from './localdb-data.js'
import { figure, median, printTable, saveReport, verdict } from './report.js'
import { roundCount } from './settings.js'

const ROUNDS = roundCount(3)
const NEW_ACCOUNTS = 20
const tables = generateTables()
const names = Object.keys(TABLES)
const random = randomSource(5)

const linkedTo = (account) => [{ entity: { accountId: account.localId } }]
const flagged = (item, toBeSynchronised) => ({ ...item, flags: { ...item.flags, toBeSynchronised } })

/** 100 calls on each table, each about a record picked at random. */
const onEachTable = (call) =>
  names.flatMap((table) =>
    Array.from({ length: 100 }, () => {
      const record = tables[table][random(tables[table].length)]
      return { table, run: (db) => call(db, table, record) }
    }),
  )

const created = Array.from({ length: NEW_ACCOUNTS }, () => newRecord('Account')).flatMap((account) => [
  ['Account', account],
  ...LINKED.map((table) => [table, newRecord(table, account)]),
])

/** Every write is awaited by itself, and so is a commit of its own on both engines. */
async function journey(db) {
  for (const [table, record] of created) await db.addItem(table, flagged({ ...record, remoteId: null }, true))

  const request = []
  for (const table of names) {
    for (const item of await db.findItems(table, [{ flags: { toBeSynchronised: true } }])) request.push([table, item])
  }
  // The server gives each record a remoteId, and renames the accounts.
  const reply = JSON.parse(JSON.stringify(request)).map(([table, { localId, entity }]) => {
    const name = table === 'Account' ? `${entity.name} srl` : entity.name
    return { table, localId, remoteId: `R-${localId}`, entity: { ...entity, name } }
  })

  for (const { table, localId, remoteId, entity } of reply) {
    const item = await db.getItem(table, localId)
    await db.addItem(table, flagged({ ...item, remoteId, entity, originalEntity: item.entity }, false), true)
  }

  let carried = 0
  for (const account of reply.filter(({ table }) => table === 'Account')) {
    for (const table of LINKED) {
      for (const item of await db.findItems(table, linkedTo(account))) {
        await db.addItem(table, { ...item, entity: { ...item.entity, accountName: account.entity.name } }, true)
        carried++
      }
    }
  }
  deepStrictEqual([reply.length, carried], [created.length, NEW_ACCOUNTS * LINKED.length])
}

const TESTS = [
  {
    label: 'Find without an index, a call',
    calls: onEachTable((db, table, { entity }) => db.findItems(table, [{ entity: { city: entity.city } }])),
    target: 3,
    thesis: ['123', '74', '1.66'],
  },
  {
    label: 'Get by localId, a call',
    calls: onEachTable((db, table, { localId }) => db.getItem(table, localId)),
    target: 10,
    thesis: ['54', '32', '1.69'],
  },
  {
    label: 'Linked records, a call',
    calls: tables.Account.flatMap((account) =>
      LINKED.map((table) => ({ table, run: (db) => db.findItems(table, linkedTo(account)) })),
    ),
    target: 25,
    thesis: ['154', '34', '4.53'],
  },
  { label: 'Journey, in all', calls: [{ run: journey }], target: 10, thesis: ['51,200', '12,400', '4.13'] },
]

async function prepare(directory) {
  writeOldFiles(join(directory, 'old'), tables)
  const old = LocalDBManager.getInstance({ path: join(directory, 'old'), storageType: 'files' })
  const ours = LocalDBManager.getInstance({ path: join(directory, 'new'), encrypted: true, password: 'benchmark' })
  for (const table of LINKED) await ours.createIndex(table, 'entity.accountId')
  await Promise.all(names.flatMap((table) => tables[table].map((record) => ours.addItem(table, record))))
  ok((await (await ours.store()).info()).encrypted)
  return [old, ours]
}

async function assertSameTables([old, ours]) {
  for (const table of names) deepStrictEqual(await ours.findItems(table), await old.findItems(table))
}

/** Gives each engine's time for each call. They take turns in slices, so that a noisy neighbour slows both alike. */
async function measure(engines, calls) {
  const times = [[], []]
  globalThis.gc?.()
  for (let start = 0; start < calls.length; start += 100) {
    const results = [[], []]
    for (const [side, db] of engines.entries()) {
      for (const { run } of calls.slice(start, start + 100)) {
        const began = performance.now()
        results[side].push(await run(db))
        times[side].push(performance.now() - began)
      }
    }
    deepStrictEqual(results[1], results[0])
  }
  return times
}

const samples = TESTS.map(() => [])
for (let round = 0; round < ROUNDS; round++) {
  const directory = mkdtempSync(join(tmpdir(), 'haversack-bench-'))
  try {
    const engines = await prepare(directory)
    await assertSameTables(engines)
    for (const [index, { calls }] of TESTS.entries()) samples[index].push(await measure(engines, calls))
    await assertSameTables(engines)
    for (const db of engines) await db.close()
  } finally {
    rmSync(directory, { recursive: true })
  }
}

const mean = (values) => values.reduce((sum, value) => sum + value) / values.length

printTable(
  [
    'Test',
    'Files, ms',
    'Encrypted store, ms',
    'Speed-up',
    'Target',
    'Without Quote',
    'Thesis: old, ms',
    'new, ms',
    'speed-up',
  ],
  TESTS.map(({ label, calls, target, thesis }, index) => {
    const means = (keep) =>
      samples[index].map((sides) => sides.map((times) => mean(times.filter((_, n) => keep(calls[n])))))
    const speedUp = (rounds) => median(rounds.map(([old, ours]) => old / ours))
    const all = means(() => true)
    return [
      label,
      ...[0, 1].map((side) => figure(median(all.map((round) => round[side])))),
      speedUp(all).toFixed(1),
      `${target}: ${verdict(speedUp(all) >= target)}`,
      calls[0].table ? speedUp(means(({ table }) => table !== 'Quote')).toFixed(1) : '',
      ...thesis,
    ]
  }),
)
saveReport('localdb')
