import { engineProvider } from '../support/engines/provider.js'
import { project, SHARED_TESTS } from '../support/project.js'

/** The shared suites inside the browser. WebKitGTK has no working OPFS, so Firefox covers that and WebKit IndexedDB. */
const inside = (engine, backend, include) => ({
  ...project('test/support/web-platform.js', {
    name: engine,
    include,
    provide: { backend },
    fileParallelism: false,
    browser: {
      enabled: true,
      headless: false,
      ui: false,
      screenshotFailures: false,
      connectTimeout: 180_000,
      provider: engineProvider(),
      instances: [{ browser: engine }],
    },
  }),
  // Found up front, since finding one on the way reloads the page.
  optimizeDeps: { entries: include },
  cacheDir: `node_modules/.vite/${engine}`,
})

/** Tests that run on Node and drive pages. They pass `inject('engine')` to `launchEngine`. */
const driving = (engine, more) =>
  project('test/support/node-platform.js', {
    name: `${engine}-pages`,
    include: ['test/**/*.engines.js', ...more],
    provide: { engine },
  })

/** The projects `node` and `sync` run these in Chromium. */
const TAB_TESTS = ['test/web/{tabs,durability,offline}.full.test.js', 'test/sync/{tabs,trial-tabs.full}.test.js']

export default [
  inside('firefox', 'opfs', SHARED_TESTS),
  inside('webkit', 'indexeddb', SHARED_TESTS),
  driving('chromium', []),
  driving('firefox', TAB_TESTS),
  driving('webkit', TAB_TESTS),
]
