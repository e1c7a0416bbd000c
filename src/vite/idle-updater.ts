import type { Updater } from '../updates/types.ts'

// `vite dev` sends this function's text to its pages, so it refers to nothing outside itself.

/** An updater that never finds an update and registers no service worker, so that the dev server's files are what runs. */
export function idleUpdater(): Updater {
  const version = 'development'
  const versions = { version, running: version, lastGood: version, builtIn: version }
  return {
    check: async () => ({ status: 'up-to-date', version }),
    status: async () => ({ ...versions, trial: false, confirmed: [version], blocked: [] }),
    activate: async () => false,
    fail: async () => false,
    confirm: async () => {},
    reset: async () => {},
    close: async () => {},
    watch: () => () => {},
    pause: () => () => {},
    on: () => () => {},
  }
}
