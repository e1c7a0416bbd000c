export { connectUpdater, createUpdater, type WebUpdaterOptions } from '../updates/hosts/web/create.ts'
export * from '../updates/public.ts'
