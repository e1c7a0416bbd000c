import { type MeteorSourceOptions, meteorSourceOn } from '../compat/meteor/source.ts'
import type { UpdateSource } from '../updates/source.ts'

export { installWebAppLocalServer, type WebAppLocalServer } from '../compat/meteor/global.ts'
export type { MeteorSourceOptions }

/** Updates from a Meteor server, as its WebApp plugin does. */
export function meteorSource(options: MeteorSourceOptions): UpdateSource {
  // Node 20 has no WebSocket of its own.
  return meteorSourceOn(async (url) => new (await import('ws')).WebSocket(url), options)
}
