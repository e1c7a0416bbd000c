// Keys, builds and releases, all through the `haversack` command.
import { execFile } from 'node:child_process'
import { createHash } from 'node:crypto'
import { existsSync } from 'node:fs'
import { mkdtemp, readFile, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { buildApp } from './build.ts'
import type { Folders } from './command.ts'
import { isBroken, labelFor, numberOf } from './variants.ts'

const APP_ID = 'field-sales'
const CLI = fileURLToPath(new URL('dist/cli.js', import.meta.resolve('haversack/package.json')))
const NOT_FOUND = 5

/** The same as `npx haversack …`. */
const haversack = (...args: string[]) => promisify(execFile)(process.execPath, [CLI, ...args])

async function openChannel({ keys, releases }: Folders) {
  const publicKey = await readFile(join(keys, 'public.pem'), 'utf8')
  // Named after the key. After the demo's data is deleted, a browser would take the new number 1 for a replay.
  const channel = `demo-${createHash('sha256').update(publicKey).digest('hex').slice(0, 8)}`
  const where = ['--app', APP_ID, '--channel', channel, '--out', releases]
  const listed = await haversack('releases', ...where, '--limit', '1000').catch((error) =>
    error.code === NOT_FOUND ? { stdout: '' } : Promise.reject(error),
  )
  const lines = listed.stdout.split('\n').filter(Boolean)
  /** Newest first. */
  const history: { version: string; label: string }[] = lines.map((line) => JSON.parse(line))

  return {
    history,
    nextNumber: Math.max(-1, ...history.map(({ label }) => numberOf(label))) + 1,
    /** Gives the version, which is a hash of the files. */
    async build(folder: string, label: string) {
      await buildApp(folder, label, { appId: APP_ID, channel, publicKey })
      return (await haversack('prepare', folder)).stdout.trim()
    },
    publish: (folder: string, label: string) =>
      haversack('publish', folder, ...where, '--key', join(keys, 'private.pem'), '--label', label),
  }
}

/** Makes the last good release both the site and what the channel offers. Changed source becomes a new release. */
export async function buildSite(folders: Folders): Promise<void> {
  if (!existsSync(folders.keys)) await haversack('keygen', '--out', folders.keys)
  const { history, nextNumber, build, publish } = await openChannel(folders)
  const lastGood = history.find(({ label }) => !isBroken(label))
  let label = lastGood?.label ?? labelFor(nextNumber)
  let version = await build(folders.site, label)
  if (lastGood && version !== lastGood.version) {
    label = labelFor(nextNumber)
    version = await build(folders.site, label)
  }
  if (version !== history[0]?.version) await publish(folders.site, label)
}

export async function publishNext(folders: Folders, broken: boolean): Promise<{ label: string; report: string }> {
  if (!existsSync(folders.releases)) throw new Error('There is nothing to update yet. Run `npm start` first.')
  const { nextNumber, build, publish } = await openChannel(folders)
  const label = labelFor(nextNumber, broken)
  const folder = await mkdtemp(join(folders.data, 'build-'))
  try {
    await build(folder, label)
    return { label, report: (await publish(folder, label)).stderr }
  } finally {
    await rm(folder, { recursive: true })
  }
}
