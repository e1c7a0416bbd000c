import { execSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'

/** Installs the packages of bench/peers when any is missing. */
export function installPeers() {
  const folder = new URL('peers/', import.meta.url)
  const { dependencies } = JSON.parse(readFileSync(new URL('package.json', folder), 'utf8'))
  if (Object.keys(dependencies).every((name) => existsSync(new URL(`node_modules/${name}`, folder)))) return
  execSync('npm ci --ignore-scripts', { cwd: folder, stdio: ['ignore', 'ignore', 'inherit'] })
}
