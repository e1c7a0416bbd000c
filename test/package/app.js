// An app outside the checkout, and what must work in it however the package got there.
import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { cpSync, writeFileSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'
import { promisify } from 'node:util'
import { chromium } from 'playwright'
import { manifest } from '../../scripts/entries.js'
import { launchOptions } from '../support/chromium.js'
import { serveFolder } from '../support/static-server.js'

/** The environment of a user's own shell, with `node` first on the path. */
export function userEnv(node = process.execPath, env = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(npm_|HAVERSACK_|NODE_ENV$)/.test(name))
  const folders = process.env.PATH.split(delimiter).filter((folder) => !folder.endsWith(join('node_modules', '.bin')))
  const PATH = [dirname(node), ...folders].join(delimiter)
  return { ...Object.fromEntries(inherited), DO_NOT_TRACK: '1', DENO_NO_UPDATE_CHECK: '1', ...env, PATH }
}

/** Runs a program as from that shell. Gives what it printed. */
export async function run(command, args, { cwd, node, env }) {
  const options = { cwd, env: userEnv(node, env), maxBuffer: 2 ** 26, timeout: 1_800_000 }
  const { stdout } = await promisify(execFile)(command, args, options).catch((error) => {
    throw new Error(error.message + error.stdout)
  })
  return stdout.trim()
}

export function copyApp(folder) {
  cpSync(new URL('app', import.meta.url), folder, { recursive: true })
  return folder
}

export function createApp(folder) {
  writeFileSync(join(copyApp(folder), 'package.json'), JSON.stringify({ name: 'app', private: true, type: 'module' }))
}

const THIS_NODE = { name: `node-${process.versions.node.split('.')[0]}`, command: [process.execPath] }

/** Uses the library, the command line and the server. `runtime.command` runs a script there. */
export async function checkOnRuntime(cwd, { name, command: [program, ...flags], node } = THIS_NODE) {
  assert.equal(await run('node_modules/.bin/haversack', ['--version'], { cwd, node }), manifest.version)
  assert.deepEqual(JSON.parse(await run(program, [...flags, 'library.js'], { cwd, node })), {
    runtime: name,
    store: 'it works',
    again: 'STORE_LOCKED',
    live: 'it works',
    sync: 'it works',
    cli: 'it works',
    update: '2.0',
    jsonstore: 'Ada',
    localdb: 'Acme',
  })
}

/** Builds the app with the Vite in its node_modules, and visits it twice. */
export async function checkInChromium(cwd) {
  await run('node', ['node_modules/vite/bin/vite.js', 'build'], { cwd })
  const site = await serveFolder(join(cwd, 'dist'))
  const browser = await chromium.launch(await launchOptions())
  try {
    const page = await browser.newPage()
    for (const visits of [1, 2]) {
      await page.goto(site.url)
      await page.waitForFunction(() => document.title, undefined, { timeout: 120_000 })
      assert.deepEqual(JSON.parse(await page.title()), {
        store: visits,
        jsonstore: visits,
        localdb: visits,
        bundled: true,
      })
    }
  } finally {
    await browser.close()
    site.close()
  }
}
