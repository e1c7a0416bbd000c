// Starts one real PostgreSQL for the tests of sync. Each test makes a database of its own in it.
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { createInterface } from 'node:readline'

const DEBIAN = '/usr/lib/postgresql'
/** PostgreSQL does not run as root. */
const NOBODY = { uid: 65534, gid: 65534 }

/** Finds a program of PostgreSQL on the PATH, or where Debian keeps the newest version. */
function program(name) {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => b - a) : []
  const folders = [...process.env.PATH.split(delimiter), ...versions.map((version) => join(DEBIAN, version, 'bin'))]
  const found = folders.map((folder) => join(folder, name)).find(existsSync)
  if (!found)
    throw new Error(
      `PostgreSQL's ${name} was not found. Run \`node scripts/debian-packages.js\`, or add it to the PATH.`,
    )
  return found
}

export async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const { port } = probe.address()
  await once(probe.close(), 'close')
  return port
}

export async function startPostgres() {
  const port = await freePort()
  const folder = mkdtempSync(join(tmpdir(), 'haversack-postgres-'))
  const options = { cwd: folder, env: { LC_ALL: 'C' }, ...(process.getuid?.() === 0 && NOBODY) }
  if (options.uid) chownSync(folder, options.uid, options.gid)
  execFileSync(program('initdb'), ['-D', 'data', '-U', 'postgres', '-E', 'UTF8', '--auth=trust', '--no-sync'], options)
  const postgres = spawn(program('postgres'), ['-D', 'data', '-h', '127.0.0.1', '-p', port, '-k', ''], options)
  const exited = once(postgres, 'exit')
  await new Promise((resolve, reject) => {
    const log = []
    createInterface(postgres.stderr).on('line', (line) =>
      line.includes('ready to accept') ? resolve() : log.push(line),
    )
    exited.then(() => reject(new Error(`PostgreSQL did not start:\n${log.join('\n')}`)))
  })
  return {
    url: `postgres://postgres@127.0.0.1:${port}`,
    async stop() {
      postgres.kill('SIGQUIT')
      await exited
      rmSync(folder, { recursive: true, force: true })
    },
  }
}

export default async function setup({ provide }) {
  const { url, stop } = await startPostgres()
  provide('postgres', url)
  return stop
}
