export {
  type CapacitorUpdaterOptions,
  createUpdater as createCapacitorUpdater,
} from '../updates/hosts/phone/capacitor.ts'
export { createUpdater as createCordovaUpdater } from '../updates/hosts/phone/cordova.ts'
