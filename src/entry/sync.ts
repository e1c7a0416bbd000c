export type {
  Mutation,
  PullReply,
  PullRequest,
  PushOutcome,
  PushReply,
  PushRequest,
  ServerDocument,
  Transport,
  VerifyReply,
  VerifyRequest,
} from '../sync/protocol.ts'
export { startSync } from '../sync/start.ts'
export type { Conflict, MergeRule, Rejection, Resolver, Sync, SyncOptions, SyncStatus } from '../sync/types.ts'
