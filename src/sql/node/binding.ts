import Module from 'node:module'
import type Database from 'better-sqlite3-multiple-ciphers'
import { bindingError, type LoadAttempt } from './binding-error.ts'

export type Binding = typeof Database

interface Release {
  readonly major: LoadAttempt['major']
  readonly name: string
  isUsable(): boolean
  /** Spelled out for the tools that trace a server's files. Bundlers must leave it alone: it has a native part. */
  import(): Promise<{ default: Binding }>
}

/**
 * Two releases of one package, with one file format. 12 comes first wherever it was built: the app may use it too, and
 * two copies of SQLite in one process do not see each other's locks.
 */
const RELEASES: readonly Release[] = [
  {
    major: 12,
    name: 'better-sqlite3-multiple-ciphers',
    isUsable: () => !process.versions.bun && !process.versions.deno,
    import: () => import(/* webpackIgnore: true */ 'better-sqlite3-multiple-ciphers'),
  },
  {
    major: 13,
    name: 'better-sqlite3-multiple-ciphers-13',
    // With an older Node-API, as before Node 22.14, it crashes the process.
    isUsable: () => Number(process.versions.napi) >= 10,
    import: () => import(/* webpackIgnore: true */ 'better-sqlite3-multiple-ciphers-13'),
  },
]

/** The native part loads only with the first database. */
function started(Binding: Binding): Binding {
  new Binding(':memory:').close()
  return Binding
}

/** Node's own way to load the package from here, if it is there. Bundlers would rewrite a `createRequire` that they saw. */
function unbundled(name: string): (() => Binding) | undefined {
  try {
    const requireHere = Reflect.get(Module, 'createRequire')(import.meta.url)
    const path = requireHere.resolve(name)
    return () => requireHere(path)
  } catch {
    return undefined
  }
}

async function load(release: Release): Promise<Binding> {
  try {
    return started((await release.import()).default)
  } catch (error) {
    // A bundler may have taken the package in without its native part, or moved the import to where it finds nothing.
    const loadUnbundled = unbundled(release.name)
    if (!loadUnbundled) throw error
    return started(loadUnbundled())
  }
}

let loaded: Binding | undefined

/** Loaded on first use: the packages are optional, so that an app for the browser installs anywhere. */
export async function loadBinding(): Promise<Binding> {
  if (loaded) return loaded
  const failures: LoadAttempt[] = []
  for (const release of RELEASES.filter(({ isUsable }) => isUsable())) {
    try {
      loaded = await load(release)
      return loaded
    } catch (error) {
      failures.push({ major: release.major, error })
    }
  }
  throw bindingError(failures)
}
