import { join } from 'node:path'
import { build } from 'esbuild'
import { FIRST_CLI } from '../server/first-release.js'

const root = join(FIRST_CLI, '../..')
// Test files run side by side.
const outfile = join(root, `dist/store-${process.env.VITEST_POOL_ID}.js`)
const contents = "export * from './src/entry/node.ts'; export * from './src/entry/sync.ts'"
const stdin = { contents, resolveDir: root }
await build({ stdin, outfile, bundle: true, packages: 'external', platform: 'node', format: 'esm' })

/** The store and sync of the first release. */
export const firstLibrary = await import(outfile)
