// Stands in for the package `react-native`.

import { proxy } from './op-sqlite.js'

export const Platform = { OS: 'android' }

export const NativeModules = {
  OPSQLite: {
    install() {
      globalThis.__OPSQLiteProxy = proxy
      return true
    },
  },
}
