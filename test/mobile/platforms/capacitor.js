import { inject } from 'vitest'
import { capacitorNative } from '../native/capacitor.js'
import { electronNative } from '../native/capacitor-electron.js'
import { asJson, later } from '../native/sqlite.js'
import { platformOf } from './phone.js'

const system = inject('system')

export const crossings = { get: 1, find: 1, insert: 1, put: 1, remove: system === 'electron' ? 7 : 4 }

export const { canBackUp, newPhone, newDriver, newLocation } = platformOf((root, cross) => {
  const {
    directory,
    plugin: native,
    recreateActivity,
  } = system === 'electron' ? electronNative(root) : capacitorNative(system, root)
  // As with `registerPlugin`, any name is a method.
  const plugin = new Proxy(
    {},
    {
      get: (_, method) => async (options) => {
        const sent = asJson(cross.carry(options))
        if (!cross()) return new Promise(() => {})
        await later()
        return asJson(cross.carry(await native[method](sent)))
      },
    },
  )
  return {
    directory,
    recreateActivity,
    start: async () => ({ plugin, createDriver: (await import('haversack/capacitor')).capacitorDriver }),
  }
})
