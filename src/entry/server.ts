export { createServer, type Server } from '../server/app.ts'
export type { RequestLog, ServerOptions } from '../server/options.ts'
export type { ServerCollection } from '../server/sync/backend.ts'
export type { AccessRequest, ProposedWrite, SyncHooks } from '../server/sync/hooks.ts'
