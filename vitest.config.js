import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

const timeouts = { testTimeout: 120_000, hookTimeout: 120_000 }

/** test/store runs once for each platform, which `#platform` stands for. */
const onPlatform = (file) => ({
  alias: { '#platform': fileURLToPath(new URL(`test/support/${file}`, import.meta.url)) },
})

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        resolve: onPlatform('node-platform.js'),
        test: { name: 'node', include: ['test/**/*.test.js'], ...timeouts },
      },
    ],
  },
})
