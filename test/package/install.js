// `npm run check:install [-- CASE...]`: real installs from the registry, each outside the checkout.
//   CASE            a name such as `angular-22:build`, or its part before the colon. The default is all.
//   --tarball FILE  checks that tarball. The default is to pack the last commit.
//   --keep FOLDER   installs there and leaves it, so that the next run replaces only Haversack.
// HAVERSACK_NODES lists the paths of installed Nodes, as PATH lists folders. micromamba fetches any other.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { frameworkCases } from './install/frameworks.js'
import { runtimeCases } from './install/runtimes.js'
import { Workspace } from './install/workspace.js'

const { values, positionals } = parseArgs({
  options: { tarball: { type: 'string' }, keep: { type: 'string' } },
  allowPositionals: true,
})
const cases = { ...runtimeCases, ...frameworkCases }
const names = Object.keys(cases)

function named(wanted) {
  const found = names.filter((name) => `${name}:`.startsWith(`${wanted}:`))
  if (found.length > 0) return found
  console.error(`There is no case "${wanted}". The cases are:\n${names.join('\n')}`)
  process.exit(2)
}

const chosen = positionals.length > 0 ? new Set(positionals.flatMap(named)) : names
const folder = resolve(values.keep ?? mkdtempSync(join(tmpdir(), 'haversack-install-')))
const workspace = new Workspace(folder, values.tarball && resolve(values.tarball))

for (const name of chosen) {
  const began = Date.now()
  process.stdout.write(`${name}: `)
  try {
    await cases[name](workspace)
    console.log(`passed in ${Math.round((Date.now() - began) / 1000)} s`)
  } catch (error) {
    console.log(`FAILED\n${error.stack}`)
    process.exitCode = 1
  }
}
if (!values.keep) rmSync(folder, { recursive: true, force: true })
