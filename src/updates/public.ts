export { type ErrorCode, HaversackError } from '../errors.ts'
export type { UpdateSource } from './source.ts'
export { type ReleaseSourceOptions, releaseSource } from './sources/release.ts'
export type * from './types.ts'
