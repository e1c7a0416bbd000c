// Stands in for a developer: it makes the demo's later releases by changing the app's source as it is built.
import { normalizePath, type Plugin } from 'vite'
import { APP_ROOT } from './command.ts'

export const labelFor = (number: number, broken = false) => `1.${number}.0${broken ? '-broken' : ''}`
export const numberOf = (label: string) => Number(label.split('.')[1])
export const isBroken = (label: string) => label.endsWith('-broken')

const MIGRATION = `migrations: {
  2: (tx) => tx.collection('accounts').updateMany({}, ({ city, ...rest }) => ({ ...rest, town: city }), { track: false }),
}`

type Edit = [file: string, from: string, to: string]

/** The broken release moves each account's `city` to `town`, and then hangs where it should confirm. */
const BREAKAGE: Edit[] = [
  ['/offline/store.ts', 'version: 1', 'version: 2'],
  ['/offline/store.ts', 'migrations: {}', MIGRATION],
  ['/offline/updates.ts', 'await updater.confirm()', 'await new Promise(() => {})'],
]
const renamed = (code: string) => code.replace(/\bcity\b/g, 'town').replace(/\bCity\b/g, 'Town')

/** Each release has another colour, so that there is something to see. */
const HUES = [190, 300, 255, 150, 345]

export function variant(label: string): Plugin {
  const broken = isBroken(label)
  const unused = new Set(broken ? BREAKAGE : [])
  return {
    name: 'release-variant',
    enforce: 'pre',
    transform(source, id) {
      if (!id.startsWith(normalizePath(`${APP_ROOT}src/`))) return
      if (id.endsWith('.css')) return source.replace(/--hue: \d+/, `--hue: ${HUES[numberOf(label) % HUES.length]}`)
      if (!broken) return
      let code = renamed(source)
      for (const edit of BREAKAGE) {
        const [file, from, to] = edit
        if (!id.endsWith(file) || !code.includes(from)) continue
        code = code.replace(from, to)
        unused.delete(edit)
      }
      return code
    },
    buildEnd(error) {
      for (const [file, from] of error ? [] : unused) this.error(`The broken release needs "${from}" in src${file}.`)
    },
  }
}
