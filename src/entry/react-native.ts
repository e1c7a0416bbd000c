export type { FileAccess } from '../sql/mobile/files.ts'
export { expoKeyStore, keychainKeyStore } from '../sql/mobile/key-stores/react-native.ts'
export { expoSqliteDriver } from '../sql/mobile/plugins/expo-sqlite.ts'
export { opSqliteDriver } from '../sql/mobile/plugins/op-sqlite.ts'
