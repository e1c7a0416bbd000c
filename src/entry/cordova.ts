export type { FileAccess } from '../sql/mobile/files.ts'
export { cordovaKeyStore } from '../sql/mobile/key-stores/cordova.ts'
export { cordovaDriver } from '../sql/mobile/plugins/cordova/driver.ts'
export { createUpdater } from '../updates/hosts/phone/cordova.ts'
