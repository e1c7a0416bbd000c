// haversack.json: a manifest of every file of the build, and the rules for what a browser leaves out of its cache.
import { type BundleFile, INDEX } from './bundle.ts'
import { invalidRelease } from './errors.ts'
import { MANIFEST_FILE, manifestText } from './format/manifest.ts'

/** Patterns, not paths, so that they also hold for later releases, whose files have other names. */
export interface SiteRules {
  /** Files that always come from the network. */
  readonly exclude: readonly string[]
  /** Files that are cached on first use. */
  readonly lazy: readonly string[]
}

/** Hosts read these as their configuration, or serve them under another name. */
const KEPT_BY_HOSTS = [
  '/{_redirects,_headers,_routes.json,_worker.js,_worker.js/**,CNAME,web.config}',
  '/{netlify.toml,vercel.json,firebase.json,staticwebapp.config.json}',
  '*.{html,js,mjs,css,json,svg,wasm}.{gz,br}',
]
/** Only a debugger wants a source map, and some hosts serve their error page only as an error. */
const RARELY_USED = ['*.{js,mjs,cjs,css}.map', '/404.html']

const WILDCARDS: Record<string, string> = { '**/': '(?:.*/)?', '**': '.*', '*': '[^/]*', '?': '[^/]' }
const translate = (glob: string): string =>
  glob.replace(/\{([^{}]*)\}|\*\*\/|\*+|[^\w/]/gu, (part, choices?: string) => {
    if (choices !== undefined) return `(?:${choices.split(',').map(translate).join('|')})`
    return WILDCARDS[part] ?? (part[0] === '*' ? '.*' : part.replace(/[$()+.[\\\]^{|}]/, '\\$&'))
  })

/** As in .gitignore, a pattern with no slash before its end matches at any depth, and a folder stands for all in it. */
export function matcherOf(globs: readonly string[]): (path: string) => boolean {
  const expressions = globs.map((glob) => {
    const start = glob.slice(0, -1).includes('/') ? '^' : '(?:^|/)'
    return new RegExp(`${start}${translate(glob.replace(/^\.?\/|\/$/g, ''))}(?:/|$)`)
  })
  return (path) => expressions.some((expression) => expression.test(path))
}

export type Caching = 'ahead' | 'lazy' | 'never'

export function cachingOf({ exclude, lazy }: SiteRules): (path: string) => Caching {
  const [isExcluded, isLazy] = [matcherOf([...exclude, ...KEPT_BY_HOSTS]), matcherOf([...lazy, ...RARELY_USED])]
  return (path) => (path === INDEX ? 'ahead' : isExcluded(path) ? 'never' : isLazy(path) ? 'lazy' : 'ahead')
}

export const arePatterns = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((glob) => typeof glob === 'string' && glob !== '')

/** The rules follow the files, and are no part of the version. */
export function siteListText(files: readonly BundleFile[], rules: SiteRules): string {
  const given = Object.entries(rules).filter(([, globs]) => globs.length > 0)
  const more = given.map(([name, globs]) => `,\n"${name}":${JSON.stringify(globs)}`).join('')
  return `${manifestText(files).slice(0, -'}\n'.length)}${more}}\n`
}

/** Call it for text that `parseManifest` has passed. */
export function parseRules(text: string): SiteRules {
  const { exclude = [], lazy = [] } = JSON.parse(text)
  if (arePatterns(exclude) && arePatterns(lazy)) return { exclude, lazy }
  throw invalidRelease(`${MANIFEST_FILE} has a bad pattern.`)
}
