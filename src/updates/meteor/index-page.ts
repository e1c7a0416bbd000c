import { isRecord } from '../../arguments.ts'

const CONFIG = /(__meteor_runtime_config__ = JSON\.parse\(decodeURIComponent\(")([^"]*)("\)\))/

export type RuntimeConfig = Record<string, unknown>

/** The settings that Meteor writes into its index page. */
export function runtimeConfigOf(page: string): RuntimeConfig | undefined {
  try {
    const config: unknown = JSON.parse(decodeURIComponent(CONFIG.exec(page)?.[2] ?? ''))
    return isRecord(config) ? config : undefined
  } catch {
    return undefined
  }
}

export const stringIn = (value: unknown): string | undefined => (typeof value === 'string' && value ? value : undefined)
const recordIn = (value: unknown) => (isRecord(value) ? value : {})

/** Meteor 1.8 moved the version, so there may be two. */
export function versionsIn(config: RuntimeConfig): unknown[] {
  const cordova = recordIn(recordIn(recordIn(config.autoupdate).versions)['web.cordova'])
  return [config.autoupdateVersionCordova, cordova.version].filter((version) => version !== undefined)
}

/** States the version in both places: the plugin reads the old one, and Meteor's client the new. */
export function withVersion(page: string, version: string): string {
  const config = runtimeConfigOf(page)
  if (!config) return page
  const autoupdate = recordIn(config.autoupdate)
  const versions = recordIn(autoupdate.versions)
  versions['web.cordova'] = { ...recordIn(versions['web.cordova']), version }
  const next = { ...config, autoupdateVersionCordova: version, autoupdate: { ...autoupdate, versions } }
  return page.replace(CONFIG, (_, before, __, after) => before + encodeURIComponent(JSON.stringify(next)) + after)
}
