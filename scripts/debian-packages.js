// Installs the Debian packages that `npm run test:all` needs and this machine lacks.
import { spawnSync } from 'node:child_process'

const PACKAGES = [
  // The browser engines, and a display for WebKit.
  ...['chromium', 'chromium-headless-shell', 'firefox-esr', 'webkit2gtk-driver', 'xvfb', 'xauth'],
  // What the server runs on, and behind.
  ...['postgresql', 'pgbouncer', 'nginx'],
  // The phone tests compile the plugins' SQLCipher.
  ...['gcc', 'libc6-dev'],
]

function isInstalled(name) {
  const { error, stdout } = spawnSync('dpkg-query', ['--status', name], { encoding: 'utf8' })
  return !error && stdout.includes('Status: install ok installed')
}

function apt(...args) {
  const command = ['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-o', 'DPkg::Lock::Timeout=300', ...args]
  if (process.getuid?.() !== 0) command.unshift('sudo')
  return spawnSync(command[0], command.slice(1), { stdio: 'inherit' }).status === 0
}

const missing = PACKAGES.filter((name) => !isInstalled(name))
if (missing.length > 0) {
  console.error(`Installing ${missing.join(', ')}.`)
  if (!apt('update') || !apt('install', '--yes', '--no-install-recommends', ...missing)) {
    console.error('They could not be installed. `npm run test:all` needs Debian and apt; `npm test` needs neither.')
    process.exit(1)
  }
}
