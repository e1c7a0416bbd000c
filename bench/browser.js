// The store in Chromium against hand-written SQL on the same SQLite, and against Dexie and PouchDB; and its size there.
import { setTimeout } from 'node:timers/promises'
import { bareChromium } from '../test/support/bare-chromium.js'
import { serveFolder } from '../test/support/static-server.js'
import { bundleSizes, floorScript } from './browser-bundles.js'
import { installPeers } from './peers.js'
import { atLeast, atMost, drawChart, figure, median, printTable, printText, saveReport, summarize } from './report.js'
import { documentCount, roundCount } from './settings.js'
import { labelsOf } from './workload.js'

const COUNT = documentCount(20_000)
/** Even, since it costs to go first. */
const ROUNDS = roundCount(6)
const OPENINGS = 3
/** Milliseconds for a browser to finish starting. */
const STARTUP = 1000
const NAMES = { floor: 'Hand-written SQL', haversack: 'Haversack', dexie: 'Dexie 4', pouchdb: 'PouchDB 9' }
const LEAD_OVER_DEXIE = { bulk: 1.8, insert: 1.8, concurrent: 1.8, get: 3, find: 3, scan: 3, open: 0.5, restart: 0.5 }
const TARGET = { floor: 1.25, pageKilobytes: 25 }

installPeers()
const page = '<!doctype html><link rel="icon" href="data:,">'
const site = await serveFolder('.', { '/index.html': page, '/floor.js': await floorScript() })

let browser

/** Calls a function of browser-page.js in a tab of its own. */
async function inNewTab(name, ...inputs) {
  const tab = await browser.tab(site.url)
  const result = await tab.run(
    `import('/bench/browser-page.js').then((page) => page.${name}(...${JSON.stringify(inputs)}))`,
  )
  await tab.close()
  return result
}

async function restart() {
  browser = await browser.restart()
  await setTimeout(STARTUP)
}

async function measureOpenings(engines, turns, before) {
  const times = Object.fromEntries(engines.map((engine) => [engine, []]))
  let expected
  for (let turn = 0; turn < turns; turn++) {
    for (const engine of turn % 2 ? engines.toReversed() : engines) {
      await before?.()
      const { time, ids } = await inNewTab('measureOpening', engine)
      expected ??= ids.join()
      if (ids.length === 0 || ids.join() !== expected) throw new Error(`${engine} gave different results for open.`)
      times[engine].push(time)
    }
  }
  return Object.fromEntries(engines.map((engine) => [engine, median(times[engine])]))
}

const rounds = []
let software
for (let round = 0; round < ROUNDS; round++) {
  // PouchDB takes longer than all the others together, and joins for the last round.
  const engines = Object.keys(NAMES).filter((engine) => engine !== 'pouchdb' || round === ROUNDS - 1)
  browser = await bareChromium()
  try {
    software = (await browser.send('Browser.getVersion')).product.replace(/^\D+(\d+).*/, 'Chromium $1')
    const times = await inNewTab('measureOperations', engines, COUNT, round)
    times.open = await measureOpenings([...engines, 'password'], OPENINGS)
    times.open.derivation = await inNewTab('measureDerivation')
    times.restart = await measureOpenings(engines, 1, restart)
    rounds.push(times)
  } finally {
    await browser.close()
  }
}
site.close()

const { time, ratio } = summarize(rounds)
const labels = Object.entries({ ...labelsOf(COUNT), restart: 'The same in a new browser' }).filter(
  ([operation]) => operation in LEAD_OVER_DEXIE,
)
const timesOf = (operation) =>
  Object.fromEntries(Object.entries(NAMES).map(([engine, name]) => [name, time(operation, engine)]))

drawChart(
  'browser',
  'Chromium: milliseconds, shorter is better',
  Object.fromEntries(labels.map(([operation, label]) => [label, timesOf(operation)])),
)
printTable(
  ['Milliseconds', ...Object.values(NAMES)],
  labels.map(([operation, label]) => [label, ...Object.values(timesOf(operation)).map(figure)]),
)
printTable(
  ['Operation', "Times the hand-written SQL's time", 'Times faster than Dexie', 'Than PouchDB', 'Peers that beat us'],
  labels.map(([operation, label]) => [
    label,
    atMost(ratio(operation, 'haversack', 'floor'), TARGET.floor),
    atLeast(ratio(operation, 'dexie', 'haversack'), LEAD_OVER_DEXIE[operation], 2),
    ratio(operation, 'pouchdb', 'haversack').toFixed(1),
    ['dexie', 'pouchdb']
      .filter((peer) => ratio(operation, peer, 'haversack') < 1)
      .map((peer) => NAMES[peer])
      .join(', '),
  ]),
)
const [withPassword, withKey, derivation] = ['password', 'haversack', 'derivation'].map((name) => time('open', name))
printText(
  `With a password, opening and one find take ${figure(withPassword)} ms. Deriving the key takes ${figure(derivation)} ms by itself, so one after the other they would take ${figure(withKey + derivation)} ms.`,
)

const sizes = await bundleSizes()
printTable(
  ['Part of a Vite build', 'kB gzipped'],
  [
    ['On the page', atMost(sizes.page, TARGET.pageKilobytes, 1)],
    ['Worker', figure(sizes.worker)],
    ['SQLite', figure(sizes.sqlite)],
  ],
)
saveReport('browser', software)
