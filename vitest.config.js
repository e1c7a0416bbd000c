import { readdirSync } from 'node:fs'
import { defineConfig } from 'vitest/config'

// Each file of test/projects gives the projects of one family of platforms.
const families = readdirSync(new URL('test/projects', import.meta.url)).map(
  (file) => new URL(`test/projects/${file}`, import.meta.url).href,
)
const projects = await Promise.all(families.map(async (family) => (await import(family)).default))

export default defineConfig({ test: { maxWorkers: 2, projects: projects.flat() } })
