import * as plugin from '../../../node_modules/expo-sqlite/build/SQLiteDatabase.js'
import { runtime } from '../native/expo.js'
import { reactNativePlatform } from './react-native.js'

globalThis.__DEV__ = false

export const crossings = { get: 3, find: 3, insert: 1, put: 5, remove: 6 }

export const { canBackUp, newPhone, newDriver, newLocation } = reactNativePlatform(runtime, plugin, 'expoSqliteDriver')
