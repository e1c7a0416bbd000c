import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { gzipSync } from 'node:zlib'
import * as tsdown from 'tsdown'
import * as vite from 'vite'
import { workerConfig } from '../tsdown.config.js'

async function inScratch(work) {
  const scratch = mkdtempSync(join(tmpdir(), 'haversack-bench-'))
  return work(scratch).finally(() => rmSync(scratch, { recursive: true }))
}

/** The script of the floor's worker, built as the store's is. */
export const floorScript = () =>
  inScratch(async (outDir) => {
    await tsdown.build({ ...workerConfig, config: false, entry: { floor: 'bench/browser-floor.js' }, outDir, copy: [] })
    return readFileSync(join(outDir, 'floor.js'))
  })

/** Gzipped kilobytes of each part of a Vite app that only opens a store. */
export const bundleSizes = () =>
  inScratch(async (root) => {
    const page = '<script type="module">import { openStore } from "haversack"; openStore(window.options)</script>'
    writeFileSync(join(root, 'index.html'), page)
    const alias = { haversack: resolve('dist/web.js') }
    await vite.build({
      root,
      configFile: false,
      logLevel: 'silent',
      resolve: { alias },
      build: { modulePreload: false },
    })
    const assets = join(root, 'dist', 'assets')
    const kilobytes = (prefix) =>
      readdirSync(assets)
        .filter((file) => file.startsWith(prefix))
        .reduce((sum, file) => sum + gzipSync(readFileSync(join(assets, file)), { level: 9 }).length / 1000, 0)
    return { page: kilobytes('index'), worker: kilobytes('worker'), sqlite: kilobytes('sqlite') }
  })
