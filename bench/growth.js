// What ten times the documents do to time and memory.
import { deepStrictEqual, ok, strictEqual } from 'node:assert'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { accountId, randomSource } from './data.js'
import { importInto, iterateOver, pairWithServer, writeInput } from './growth-stores.js'
import { atMost, figure, median, printTable, saveReport, summarize } from './report.js'
import { documentCount, roundCount } from './settings.js'
import { measureRound } from './turns.js'

const LARGE = documentCount(1_000_000)
const SIZES = { small: Math.ceil(LARGE / 10), large: LARGE }
const ROUNDS = roundCount(5)
const TARGET = { call: 2, import: 1.5, megabytes: 250 }
const [PAGE, EDITS] = [50, 100]

const root = mkdtempSync(join(tmpdir(), 'haversack-bench-'))
const newFolder = () => mkdtempSync(join(root, 'store-'))
const random = randomSource(7)

async function importAndIterate(count, runs) {
  const file = join(root, 'input.json')
  await writeInput(file, count)
  const folders = Array.from({ length: runs }, newFolder)
  const imports = folders.map((folder) => importInto(folder, file))
  return {
    folder: folders[0],
    seconds: median(imports.map((run) => run.seconds)),
    importMegabytes: Math.max(...imports.map((run) => run.megabytes)),
    iterateMegabytes: iterateOver(folders[0], count).megabytes,
  }
}

/** An input is a fraction: how far into the store a call reaches. The two stores differ, so each checks its own results. */
function engineOn(pair, count) {
  const idAt = (fraction) => accountId(Math.floor(fraction * count))
  const byTotal = { sort: { total: 1 }, limit: PAGE }
  const tokens = new Map()
  // No document is picked twice, so nothing conflicts. The step is a prime, and spreads them over the store.
  let picked = 0
  const pickIds = () => Array.from({ length: EDITS }, () => accountId((picked++ * 104_729) % count))
  const edited = (document) => ({ ...document, total: random(1e6) })
  const editHere = async () => pair.docs.putMany((await pair.docs.find({ _id: { $in: pickIds() } })).map(edited))
  let sent
  return {
    reopen: pair.reopen,
    get: async (fraction) => strictEqual((await pair.docs.get(idAt(fraction)))._id, idAt(fraction)),
    async find(fraction) {
      const owner = `owner-${Math.floor((fraction * count) / 10)}`
      const found = await pair.docs.find({ owner })
      ok(found.every((document) => document.owner === owner))
    },
    async findTokens(fractions) {
      for (const fraction of fractions) {
        const { next } = await pair.docs.page({ total: { $gte: fraction * 1e6 } }, { ...byTotal, limit: 1 })
        tokens.set(fraction, next)
      }
    },
    async page(fraction) {
      const { docs } = await pair.docs.page({}, { ...byTotal, after: tokens.get(fraction) })
      ok(docs.length === PAGE && docs[0].total >= fraction * 1e6)
    },
    editHere,
    pending: async () => strictEqual((await pair.docs.pending()).length, EDITS),
    async editOnServer() {
      sent = await pair.remote.putMany((await Promise.all(pickIds().map(pair.remote.get))).map(edited))
    },
    async sync() {
      await pair.sync.now()
      deepStrictEqual([await pair.docs.pending(), await pair.docs.get(sent[0]._id)], [[], sent[0]])
    },
    catchUp: () => pair.sync.now(),
  }
}

const fractions = (length, from = 0, to = 1) => Array.from({ length }, () => from + (random(1e9) / 1e9) * (to - from))
const deep = fractions(100, 0.85, 0.95)
const reopened = (engine) => engine.reopen()
const withEdits = (onServer) => async (engine) => {
  await engine.catchUp()
  await engine.editHere()
  if (onServer) await engine.editOnServer()
  await engine.reopen()
}
const COLD = [
  { name: 'get', label: 'A get', inputs: fractions(1000), before: reopened },
  { name: 'find', label: 'An indexed find', inputs: fractions(200), before: reopened },
  { name: 'page', label: `A page of ${PAGE}, nine tenths in`, inputs: deep, before: reopened },
  { name: 'pending', label: `\`pending\`, after ${EDITS} edits`, inputs: [0, 0], before: withEdits(false) },
  { name: 'sync', label: `A sync of ${EDITS} edits each way`, inputs: [0, 0], before: withEdits(true) },
]
const warm = () => [
  { name: 'get', label: 'A get, with the cache filled', inputs: fractions(5000) },
  { name: 'find', label: 'An indexed find, with the cache filled', inputs: fractions(500) },
]

async function measureCalls(built) {
  const [pairs, engines] = [[], {}]
  try {
    for (const [size, count] of Object.entries(SIZES)) {
      pairs.push(await pairWithServer(built[size].folder, count))
      engines[size] = engineOn(pairs.at(-1), count)
      await engines[size].findTokens(deep)
    }
    const rounds = { cold: [], warm: [] }
    for (let round = 0; round < ROUNDS; round++) rounds.cold.push(await measureRound(engines, COLD, round))
    for (let pass = 0; pass < 5; pass++) await measureRound(engines, warm(), pass)
    for (let round = 0; round < ROUNDS; round++) rounds.warm.push(await measureRound(engines, warm(), round))
    return rounds
  } finally {
    for (const pair of pairs) await pair.close()
  }
}

function rowsOf(operations, rounds, judge) {
  const { time, ratio } = summarize(rounds)
  return operations.map(({ name, label, inputs }) => [
    `${label}, ms`,
    ...Object.keys(SIZES).map((size) => figure(time(name, size) / inputs.length)),
    judge(ratio(name, 'large', 'small')),
  ])
}

try {
  const startUp = (await importAndIterate(0, 1)).seconds
  const built = { small: await importAndIterate(SIZES.small, 3), large: await importAndIterate(SIZES.large, 1) }
  const rounds = await measureCalls(built)
  const perDocument = Object.entries(SIZES).map(([size, count]) => ((built[size].seconds - startUp) * 1000) / count)
  const sizes = Object.values(SIZES).map((count) => count.toLocaleString('en-US'))
  printTable(
    ['Documents', ...sizes, 'Ratio'],
    [
      ...rowsOf(COLD, rounds.cold, (ratio) => atMost(ratio, TARGET.call)),
      ...rowsOf(warm(), rounds.warm, (ratio) => atMost(ratio, TARGET.call)),
      ['Import, ms a document', ...perDocument.map(figure), atMost(perDocument[1] / perDocument[0], TARGET.import)],
    ],
  )
  const peaks = (key) => [built.small[key].toFixed(0), atMost(built.large[key], TARGET.megabytes, 0)]
  printTable(
    ['Peak resident size, MB', ...sizes],
    [
      ['`haversack import`', ...peaks('importMegabytes')],
      ['`iterate`', ...peaks('iterateMegabytes')],
    ],
  )
} finally {
  rmSync(root, { recursive: true })
}
saveReport('growth')
