import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { inject } from 'vitest'
import { capacitorNative } from '../native/capacitor.js'
import { asJson, later } from '../native/sqlite.js'
import { platformOf } from './phone.js'

const require = createRequire(import.meta.url)
const system = inject('system')

/** The plugin's real implementation for Electron, without the packages that only its other features use. */
function electronNative(root) {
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

export const crossings = { get: 1, find: 1, insert: 1, put: 1, remove: system === 'electron' ? 7 : 4 }

export const { canBackUp, newPhone, newDriver, newLocation } = platformOf((root, cross) => {
  const { directory, plugin: native } = system === 'electron' ? electronNative(root) : capacitorNative(system, root)
  // As with `registerPlugin`, any name is a method.
  const plugin = new Proxy(
    {},
    {
      get: (_, method) => async (options) => {
        const sent = asJson(options)
        cross()
        await later()
        return asJson(await native[method](sent))
      },
    },
  )
  return {
    directory,
    start: async () => ({ plugin, createDriver: (await import('haversack/capacitor')).capacitorDriver }),
  }
})
