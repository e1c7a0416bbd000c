import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'

const require = createRequire(import.meta.url)

/** The plugin's real implementation for Electron, without the packages that only its other features use. */
export function electronNative(root) {
  const file = require.resolve('@capacitor-community/sqlite/electron/dist/plugin.js')
  const stubs = {
    electron: { app: { getAppPath: () => root } },
    'electron-json-storage': {},
    'node-fetch': {},
    'crypto-js': {},
    jszip: {},
  }
  const locations = { electronLinuxLocation: root, electronMacLocation: root, electronWindowsLocation: root }
  writeFileSync(join(root, 'package.json'), '{"name":"app"}')
  writeFileSync(join(root, 'capacitor.config.json'), JSON.stringify({ plugins: { CapacitorSQLite: locations } }))
  mkdirSync(join(root, 'app'))
  const exports = {}
  const load = new Function('exports', 'require', '__dirname', 'console', readFileSync(file, 'utf8'))
  load(exports, (name) => stubs[name] ?? require(name), dirname(file), { log() {}, error() {} })
  return { directory: join(root, 'app'), plugin: new exports.default.CapacitorSQLite() }
}
