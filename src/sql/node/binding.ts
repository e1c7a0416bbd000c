import type Database from 'better-sqlite3-multiple-ciphers'
import { HaversackError } from '../../errors.ts'

export type Binding = typeof Database

let loaded: Binding | undefined

/** Loaded on first use: the package is optional, so that an app for the browser installs where it cannot be built. */
export async function loadBinding(): Promise<Binding> {
  if (loaded) return loaded
  try {
    const { default: Binding } = await import('better-sqlite3-multiple-ciphers')
    // The native part loads only with the first database.
    new Binding(':memory:').close()
    loaded = Binding
    return Binding
  } catch (cause) {
    throw new HaversackError(
      'UNSUPPORTED',
      'SQLite for Node is missing or was not built. Run `npm install better-sqlite3-multiple-ciphers@12` with install scripts allowed; it needs a prebuilt binary or a C++ compiler.',
      { cause },
    )
  }
}
