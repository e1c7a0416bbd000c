export { createServer, type Server } from '../server/app.ts'
export type { RequestLog, ServerOptions } from '../server/options.ts'
export type { ServerCollection } from '../server/sync/backend.ts'
export type { Access, Proposal } from '../server/sync/hooks.ts'
