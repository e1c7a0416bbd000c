export { createUpdater, type NodeUpdater, type NodeUpdaterOptions } from '../updates/hosts/node/create.ts'
export type { AppServer, ServeOptions } from '../updates/hosts/node/server.ts'
export * from '../updates/public.ts'
