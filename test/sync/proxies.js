// What stands between a server and its database, or its clients: Debian's pgbouncer and nginx, and a relay that can fail.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { onTestFinished, vi } from 'vitest'
import { freePort } from './postgres.js'

/** Runs a program in a folder with these files, until the test ends. Resolves once it listens on `port`. */
export async function startProgram(name, args, port, files) {
  const program = [...process.env.PATH.split(delimiter), '/usr/sbin'].map((path) => join(path, name)).find(existsSync)
  if (!program) throw new Error(`${name} was not found. Run \`node scripts/debian-packages.js\`.`)
  const cwd = mkdtempSync(join(tmpdir(), `haversack-${name}-`))
  chmodSync(cwd, 0o777)
  for (const [file, text] of Object.entries(files)) writeFileSync(join(cwd, file), text)
  const child = spawn(program, args, { cwd, ...(process.getuid?.() === 0 && { uid: 65534, gid: 65534 }) })
  let log = ''
  child.stderr.on('data', (text) => (log += text))
  const ended = once(child, 'close')
  onTestFinished(async () => {
    child.kill()
    await ended
    rmSync(cwd, { recursive: true })
  })
  const listens = async () => {
    const socket = connect(port, '127.0.0.1')
    await once(socket, 'connect').finally(() => socket.destroy())
  }
  const failed = ended.then(() => Promise.reject(new Error(`${name} did not start:\n${log}`)))
  await Promise.race([vi.waitFor(listens, { timeout: 30_000 }), failed])
}

const withPort = (url, port) => Object.assign(new URL(url), { port }).href

/** Gives the database's address through a pgbouncer that has its defaults, but for the mode. */
export async function startPgbouncer(database, mode) {
  const port = await freePort()
  const settings = `[databases]
* = host=127.0.0.1 port=${new URL(database).port}
[pgbouncer]
listen_addr=127.0.0.1
listen_port=${port}
unix_socket_dir=
auth_type=trust
auth_file=users
pool_mode=${mode}
`
  await startProgram('pgbouncer', ['settings.ini'], port, { 'settings.ini': settings, users: '"postgres" ""\n' })
  return withPort(database, port)
}

/** After `silence`, the connections made so far stay open and never answer, as after a failover. New ones work. */
export async function startRelay(database) {
  const pairs = []
  const relay = { swallowed: '' }
  const server = createServer({ allowHalfOpen: true }, (near) => {
    const far = connect(new URL(database).port, '127.0.0.1')
    for (const socket of [near, far]) socket.on('error', () => {})
    near.pipe(far).pipe(near)
    pairs.push([near, far])
  }).listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => {
    server.close()
    for (const socket of pairs.flat()) socket.destroy()
  })
  return Object.assign(relay, {
    url: withPort(database, server.address().port),
    silence() {
      for (const [near, far] of pairs) {
        near.unpipe(far).on('data', (bytes) => (relay.swallowed += bytes))
        near.resume()
        far.unpipe(near).destroy()
      }
    },
  })
}
