import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { build } from 'esbuild'
import { expect, onTestFinished, test } from 'vitest'
import { ROOT } from '../../scripts/entries.js'
import { run } from './app.js'

const SQLITE = 'better-sqlite3-multiple-ciphers'
const installed = (path) => join(ROOT, 'node_modules', path)

function write(cwd, path, text) {
  mkdirSync(dirname(join(cwd, path)), { recursive: true })
  writeFileSync(join(cwd, path), text)
}

const built = (cwd) => symlinkSync(installed(SQLITE), join(cwd, 'node_modules', SQLITE))

function unbuilt(cwd) {
  for (const path of [`${SQLITE}/package.json`, `${SQLITE}/lib`, 'bindings', 'file-uri-to-path']) {
    cpSync(installed(path), join(cwd, 'node_modules', path), { recursive: true })
  }
}

function damaged(cwd) {
  unbuilt(cwd)
  write(cwd, `node_modules/${SQLITE}/build/Release/better_sqlite3.node`, 'cut')
}

// The real 13 crashes Node 20, so `npm run check:install` is where that runs.
const as13 = (source) => (cwd) => write(cwd, `node_modules/${SQLITE}-13/index.js`, source)
const working13 = as13(`module.exports = require(${JSON.stringify(installed(SQLITE))})`)
const crashing13 = as13('process.exit(139)')

/** Loads the binding in an app with these packages, under a runtime that claims these versions. */
async function load(versions, packages, bundling = { external: [`${SQLITE}*`] }) {
  const cwd = mkdtempSync(join(tmpdir(), 'haversack-binding-'))
  onTestFinished(() => rmSync(cwd, { recursive: true }))
  mkdirSync(join(cwd, 'node_modules'))
  for (const add of packages) add(cwd)
  const contents = `
    import { loadBinding } from './src/sql/node/binding.ts'
    for (const [name, value] of ${JSON.stringify(Object.entries(versions))}) Object.defineProperty(process.versions, name, { value })
    loadBinding()
      .then((Binding) => new Binding(':memory:').prepare("SELECT 'it works'").pluck().get())
      .then(console.log, (error) => console.log(error.code, error.message))`
  const options = { bundle: true, platform: 'node', format: 'esm', outfile: join(cwd, 'app.mjs'), ...bundling }
  await build({ stdin: { contents, resolveDir: ROOT }, ...options })
  return run('node', ['app.mjs'], { cwd })
}

test.each([
  ['12 is used where it was built', { napi: '10' }, [built, crashing13]],
  ['13 is used where 12 was not built', { napi: '10' }, [unbuilt, working13]],
])('%s', async (_, versions, packages) => {
  expect(await load(versions, packages)).toBe('it works')
})

test('it loads when a bundler has taken the package in', async () => {
  expect(await load({}, [built], { external: [`${SQLITE}-13`] })).toBe('it works')
})

test.each([
  ['13 would crash', { napi: '9' }, [unbuilt, crashing13], /12 was not built: run `npm rebuild .+ Node 22\.14 or/],
  ['neither is there', { napi: '10' }, [], /13 is not installed: run `npm install .+ 12 is not installed: install/],
  ['the binary is damaged', { napi: '9' }, [damaged], /12 failed to load \(.*better_sqlite3\.node/],
  ['Bun cannot use 12', { napi: '10', bun: '1.5.0' }, [built], /on Bun 1\.5\.0\. \S+ 13 is not installed: [^.]+\.$/],
])('the error gives the cause and the way out: %s', async (_, versions, packages, expected) => {
  const printed = await load(versions, packages)
  expect(printed).toMatch(/^UNSUPPORTED SQLite could not be loaded on /)
  expect(printed).toMatch(expected)
})
