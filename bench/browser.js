// The encrypted store against unencrypted Dexie, both called from a page in Chromium, and the store's size there.
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { gzipSync } from 'node:zlib'
import { chromium } from 'playwright'
import { build } from 'vite'
import { launchOptions } from '../test/support/chromium.js'
import { serveFolder } from '../test/support/static-server.js'
import { installPeers } from './peers.js'
import { median, printTable, verdict } from './report.js'

const ROUNDS = Number(process.env.ROUNDS ?? 5)
const ROWS = [
  ['bulk', 'Bulk insert of 20,000', 1.8],
  ['insert', '1,000 single inserts', 1.8],
  ['concurrent', '1,000 concurrent inserts', 10],
  ['get', '10,000 gets', 3],
  ['find', '1,000 indexed finds', 3],
]
const PAGE_KB = 25

installPeers()
const scratch = mkdtempSync(join(tmpdir(), 'haversack-bench-'))
const site = await serveFolder('.', { '/index.html': '<!doctype html>' })
// A profile on disk: without one, Chromium keeps all storage in memory.
const context = await chromium.launchPersistentContext(join(scratch, 'profile'), await launchOptions())
const page = await context.newPage()
await page.goto(site.url)
const samples = []
for (let round = 0; round < ROUNDS; round++) {
  samples.push(await page.evaluate(async (n) => (await import('/bench/browser-page.js')).measureRound(n), round))
}
console.log(`Chromium ${context.browser().version()}\n`)
await context.close()
site.close()

printTable(
  ['Operation', 'Dexie, ms', 'Haversack, ms', 'Times faster', 'Target'],
  ROWS.map(([name, label, target]) => {
    const times = [0, 1].map((side) => median(samples.map((sample) => sample[name][side])).toFixed(0))
    const factor = median(samples.map((sample) => sample[name][0] / sample[name][1]))
    return [label, ...times, factor.toFixed(1), `${target}: ${verdict(factor >= target)}`]
  }),
)

writeFileSync(
  join(scratch, 'index.html'),
  '<script type="module">import { openStore } from "haversack"; openStore(window.options)</script>',
)
const alias = { haversack: resolve('dist/web.js') }
await build({
  root: scratch,
  configFile: false,
  logLevel: 'silent',
  resolve: { alias },
  build: { modulePreload: false },
})
const assets = join(scratch, 'dist', 'assets')
const kilobytes = (prefix) =>
  readdirSync(assets)
    .filter((file) => file.startsWith(prefix))
    .reduce((sum, file) => sum + gzipSync(readFileSync(join(assets, file)), { level: 9 }).length / 1000, 0)
printTable(
  ['Part of a Vite build', 'kB gzipped', 'Target'],
  [
    ['On the page', kilobytes('index').toFixed(1), `${PAGE_KB}: ${verdict(kilobytes('index') <= PAGE_KB)}`],
    ['Worker', kilobytes('worker').toFixed(1), ''],
    ['SQLite', kilobytes('sqlite').toFixed(0), ''],
  ],
)
rmSync(scratch, { recursive: true })
