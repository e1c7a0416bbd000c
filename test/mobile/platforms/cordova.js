import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { inject } from 'vitest'
import { cordovaNative } from '../native/cordova.js'
import { asJson } from '../native/sqlite.js'
import { platformOf } from './phone.js'

const file = createRequire(import.meta.url).resolve('cordova-sqlcipher-adapter/www/SQLitePlugin.js')
const loadPlugin = new Function('window', 'cordova', 'console', readFileSync(file, 'utf8'))

export const crossings = { get: 1, find: 1, insert: 1, put: 2, remove: 2 }

export const { canBackUp, newPhone, newDriver, newLocation } = platformOf((directory, cross) => {
  const native = cordovaNative(inject('system'), directory)
  function exec(done, fail, _service, action, args) {
    const [options] = asJson(cross.carry(args))
    if (!cross()) return
    setImmediate(() => {
      let result
      try {
        result = asJson(cross.carry(native[action](options)))
      } catch (error) {
        return fail?.(error.message)
      }
      done(result)
    })
  }
  return {
    directory,
    recreateActivity: inject('system') === 'android' ? native.recreateActivity : undefined,
    async start() {
      const window = { setImmediate }
      loadPlugin.call(window, window, { exec }, { log() {} })
      return { plugin: window.sqlitePlugin, createDriver: (await import('haversack/cordova')).cordovaDriver }
    },
  }
})
