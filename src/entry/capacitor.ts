export type { FileAccess } from '../sql/mobile/files.ts'
export { capacitorKeyStore } from '../sql/mobile/key-stores/capacitor.ts'
export { capacitorDriver } from '../sql/mobile/plugins/capacitor/driver.ts'
export { type CapacitorUpdaterOptions, createUpdater } from '../updates/hosts/phone/capacitor.ts'
