import { HaversackError, messageOf } from '../../errors.ts'

export interface LoadAttempt {
  readonly major: 12 | 13
  readonly error: unknown
}

const PACKAGE = 'better-sqlite3-multiple-ciphers'
const REBUILD = `run \`npm rebuild ${PACKAGE}\` with install scripts allowed (it downloads a binary, or needs a C++ compiler)`

const NEXT_FILES = `outputFileTracingIncludes: { '/*': ['node_modules/{${PACKAGE}*,bindings,file-uri-to-path}/**/*.{js,json,node}'] }`

const isMissing = (error: unknown) => /(Cannot|Could not) find (package|module) .better-sqlite3/.test(messageOf(error))

/** Tells what is wrong with one release, and what mends it. */
function explain({ major, error }: LoadAttempt): string {
  const message = messageOf(error)
  if (isMissing(error)) {
    return major === 12
      ? 'is not installed: install again with optional dependencies and install scripts allowed (it downloads a binary, or needs a C++ compiler)'
      : 'is not installed: run `npm install --include=optional --ignore-scripts` on Node 22 or later, or install with Bun or Deno'
  }
  if (/NODE_MODULE_VERSION|did not self-register/.test(message)) {
    return `was built for another version of Node: ${process.versions.electron ? 'run `npx @electron/rebuild`' : REBUILD}`
  }
  if (message.includes('Could not locate the bindings file')) return `was not built: ${REBUILD}`
  if (/Cannot find module .*better_sqlite3\.node/.test(message)) {
    return `has no binary for ${process.platform} on ${process.arch}`
  }
  return `failed to load (${message.split('\n')[0]})`
}

function runtime(): string {
  const { bun, deno, electron, node } = process.versions
  return bun ? `Bun ${bun}` : deno ? `Deno ${deno}` : electron ? `Electron ${electron}` : `Node ${node}`
}

/** The error for when no release of the binding loads, from the failures of those that were tried. */
export function bindingError(failures: readonly LoadAttempt[]): HaversackError {
  const sentences = [`SQLite could not be loaded on ${runtime()}.`]
  if (process.env.NEXT_RUNTIME && failures.every(({ error }) => isMissing(error))) {
    sentences.push(`Next leaves it out of a standalone or serverless build: add \`${NEXT_FILES}\` to next.config.js.`)
  }
  // 13 is the easier one to mend.
  sentences.push(...failures.toReversed().map((failure) => `${PACKAGE} ${failure.major} ${explain(failure)}.`))
  if (!failures.some(({ major }) => major === 13)) {
    sentences.push('An install on Node 22.14 or later, or on a current Bun or Deno, needs no scripts and no compiler.')
  }
  return new HaversackError('UNSUPPORTED', sentences.join(' '), { cause: failures.at(-1)?.error })
}
