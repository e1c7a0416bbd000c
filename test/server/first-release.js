// Builds the updater, the server and the command of the first release from the repository's history.
import { execFileSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'esbuild'
import { afterAll } from 'vitest'
import { ROOT } from '../../scripts/entries.js'

const COMMIT = 'b151b90'

function sourceArchive() {
  try {
    return execFileSync('git', ['archive', COMMIT, 'src', 'package.json'], {
      cwd: ROOT,
      maxBuffer: 2 ** 26,
      stdio: 'pipe',
    })
  } catch (cause) {
    const advice = 'Use a git clone with its whole history; in a shallow one, run `git fetch --unshallow`.'
    throw new Error(`This test builds the commit ${COMMIT}, which git cannot find here. ${advice}`, { cause })
  }
}

const input = sourceArchive()

// Inside the checkout, where its dependencies are.
mkdirSync(join(ROOT, 'node_modules/.cache'), { recursive: true })
const folder = mkdtempSync(join(ROOT, 'node_modules/.cache/first-release-'))
afterAll(() => rmSync(folder, { recursive: true }))

execFileSync('tar', ['x', '-C', folder], { input })
await build({
  absWorkingDir: folder,
  entryPoints: { updates: 'src/entry/updates-node.ts', server: 'src/entry/server.ts', cli: 'src/cli/main.ts' },
  outdir: 'dist',
  bundle: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
})

export const FIRST_ROOT = folder
export const FIRST_CLI = join(folder, 'dist/cli.js')
export const firstUpdates = await import(join(folder, 'dist/updates.js'))
export const firstServer = await import(join(folder, 'dist/server.js'))
