// Lets `npm start`, `npm test` and `npm run build` work alone on a fresh clone.
import { spawnSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'))
const manifest = readJson('package.json')
const locked = readJson('package-lock.json').packages

function isInstalled(name) {
  const folder = `node_modules/${name}`
  const file = `${folder}/package.json`
  return existsSync(file) && readJson(file).version === locked[folder]?.version
}

const needed = { ...manifest.dependencies, ...manifest.optionalDependencies, ...manifest.devDependencies }
if (!Object.keys(needed).every(isInstalled)) {
  console.error('Installing dependencies. Without a prebuilt binary, SQLite compiles for about two minutes.')
  const { status } = spawnSync('npm ci --include=dev --include=optional', { shell: true, stdio: 'inherit' })
  process.exit(status ?? 1)
}
