// Lets `npm start`, `npm test` and `npm run build` work alone on a fresh clone. `--tools` adds those of test/tools.
import { spawnSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'))
const locked = readJson('package-lock.json').packages

function isInstalled(name) {
  const folder = `node_modules/${name}`
  const file = `${folder}/package.json`
  return existsSync(file) && readJson(file).version === locked[folder]?.version
}

/** npm leaves out an optional package that is for a later Node, so asking again would never bring it. */
function isForThisNode(name) {
  const { optional, engines } = locked[`node_modules/${name}`] ?? {}
  const oldest = optional && /^>=(\d+)$/.exec(engines?.node)?.[1]
  return !oldest || Number.parseInt(process.versions.node, 10) >= Number(oldest)
}

function lacksAny(manifest) {
  const { dependencies, optionalDependencies, devDependencies } = readJson(manifest)
  const names = Object.keys({ ...dependencies, ...optionalDependencies, ...devDependencies })
  return !names.filter(isForThisNode).every(isInstalled)
}

function npm(command) {
  const { status } = spawnSync(`npm ${command} --include=dev --include=optional`, { shell: true, stdio: 'inherit' })
  if (status !== 0) process.exit(status ?? 1)
}

if (lacksAny('package.json')) {
  console.error('Installing dependencies. Without a prebuilt binary, SQLite compiles for about two minutes.')
  // `ci` would throw away an SQLite that is already compiled.
  npm(existsSync('node_modules') ? 'install --no-save' : 'ci')
}
if (process.argv.includes('--tools') && lacksAny('test/tools/package.json')) {
  console.error('Installing the tools for the tests.')
  // None needs its script, and Electron, which is here for its types, would download itself.
  npm('install --no-save --ignore-scripts --workspaces --include-workspace-root')
}
