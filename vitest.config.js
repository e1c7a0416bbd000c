import { readdirSync } from 'node:fs'
import { defineConfig } from 'vitest/config'
import { inTier } from './test/support/tiers.js'

// Each file of test/projects gives the projects of one family of platforms.
const families = readdirSync(new URL('test/projects', import.meta.url)).map(
  (file) => new URL(`test/projects/${file}`, import.meta.url).href,
)
const projects = (await Promise.all(families.map(async (family) => (await import(family)).default))).flat()

export default defineConfig(({ mode }) => ({
  test: { maxWorkers: 2, projects: projects.flatMap((project) => inTier(project, mode)) },
}))
