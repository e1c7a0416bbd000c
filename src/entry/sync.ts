export type {
  Mutation,
  Outcome,
  PullReply,
  PullRequest,
  PushReply,
  PushRequest,
  ServerDocument,
  Transport,
  VerifyReply,
  VerifyRequest,
} from '../sync/protocol.ts'
export { startSync } from '../sync/start.ts'
export type { Conflict, Rejection, Resolver, Sync, SyncOptions, SyncStatus } from '../sync/types.ts'
