export { type CapacitorUpdaterOptions, createCapacitorUpdater } from '../updates/hosts/phone/capacitor.ts'
export { createCordovaUpdater } from '../updates/hosts/phone/cordova.ts'
