import { playwright } from '@vitest/browser-playwright'
import { launchOptions } from '../support/chromium.js'
import { project, SHARED_TESTS } from '../support/project.js'

const provider = playwright({ launchOptions: await launchOptions() })

const inChromium = (backend, include, quick) => ({
  ...project('test/support/web-platform.js', {
    name: backend,
    include,
    quick,
    provide: { backend },
    fileParallelism: false,
    browser: {
      enabled: true,
      headless: true,
      screenshotFailures: false,
      provider,
      instances: [{ browser: 'chromium' }],
    },
  }),
  // Found up front, since finding one on the way reloads the page.
  optimizeDeps: { entries: include },
  cacheDir: `node_modules/.vite/${backend}`,
})

export default [
  inChromium(
    'opfs',
    [...SHARED_TESTS, 'test/**/*.browser.test.js', 'test/**/*.browser.full.test.js'],
    ['test/driver/*', 'test/store/{batches,live}.test.js', 'test/{react,web}/*'],
  ),
  inChromium('indexeddb', SHARED_TESTS, ['test/driver/transactions.test.js']),
]
