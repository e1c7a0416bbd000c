import * as plugin from '../../../node_modules/@op-engineering/op-sqlite/lib/module/functions.js'
import { runtime } from '../native/op-sqlite.js'
import { reactNativePlatform } from './react-native.js'

export const crossings = { get: 1, find: 1, insert: 1, put: 1, remove: 6 }

export const { canBackUp, newPhone, newDriver, newLocation } = reactNativePlatform(runtime, plugin, 'opSqliteDriver')
