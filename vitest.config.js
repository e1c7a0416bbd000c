import { readdirSync } from 'node:fs'
import { defineConfig } from 'vitest/config'
import { inTier } from './test/support/tiers.js'

// The tests stay on loopback, and reading certificates would add a tenth of a second to each process that they start.
delete process.env.NODE_EXTRA_CA_CERTS

// Each file of test/projects gives the projects of one family of platforms.
const families = readdirSync(new URL('test/projects', import.meta.url)).map(
  (file) => new URL(`test/projects/${file}`, import.meta.url).href,
)
const projects = (await Promise.all(families.map(async (family) => (await import(family)).default))).flat()

export default defineConfig(({ mode }) => ({
  test: { maxWorkers: 2, projects: projects.flatMap((project) => inTier(project, mode)) },
}))
