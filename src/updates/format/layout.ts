import { badOption } from '../arguments.ts'

/** Lower case only, so that names stay distinct on a file system that ignores case. */
export const CHANNEL_NAME = '[a-z0-9][a-z0-9._-]{0,63}'
export const APP_ID = '[A-Za-z0-9][A-Za-z0-9._-]{0,99}'
export const DEFAULT_CHANNEL = 'production'

export function checkAppId(value: unknown, name: string): string {
  if (typeof value === 'string' && new RegExp(`^${APP_ID}$`).test(value)) return value
  throw badOption(name, 'up to 100 letters, digits, dots, dashes and underscores, starting with a letter or digit')
}

export function checkChannelName(value: unknown, name: string): string {
  if (typeof value === 'string' && new RegExp(`^${CHANNEL_NAME}$`).test(value)) return value
  throw badOption(name, 'up to 64 small letters, digits, dots, dashes and underscores, starting with a letter or digit')
}

/** Where an app's releases lie. Every file host knows these extensions, and none takes them for an encoding. */
export const layout = {
  channel: (app: string, channel: string) => `apps/${app}/channels/${channel}.txt`,
  history: (app: string, channel: string, sequence: number) => `apps/${app}/history/${channel}/${sequence}.txt`,
  file: (app: string, hash: string) => `apps/${app}/files/${hash}.bin`,
  patch: (app: string, from: string, to: string) => `apps/${app}/patches/${from}-${to}.bin`,
  lock: (app: string) => `apps/${app}/lock.txt`,
  /** A route of the server, and no file. */
  reports: (app: string, channel: string) => `apps/${app}/reports/${channel}`,
}

/** The most that zlib can make of `size` bytes, with room to spare. */
export const packedLimit = (size: number): number => Math.ceil(size * 1.01) + 1024
