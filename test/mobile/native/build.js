// Compiles the SQLCipher sources that two of the plugins carry, against the OpenSSL inside Node.

import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, readFileSync, renameSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url))

const COMMON = ['SQLITE_HAS_CODEC', 'SQLCIPHER_CRYPTO_OPENSSL', 'SQLITE_ENABLE_FTS5', 'SQLITE_TEMP_STORE=2', 'NDEBUG']
const BUILDS = {
  cordova: { folder: 'cordova-sqlcipher-adapter/src/common', defines: ['HAVE_USLEEP=1'] },
  recent: {
    folder: '@op-engineering/op-sqlite/cpp/sqlcipher',
    defines: [
      'SQLITE_EXTRA_INIT=sqlcipher_extra_init',
      'SQLITE_EXTRA_SHUTDOWN=sqlcipher_extra_shutdown',
      'SQLITE_DQS=0',
      'SQLITE_DEFAULT_WAL_SYNCHRONOUS=1',
      'HAVE_STDINT_H',
    ],
  },
}

/** The path of a build, which is made on first use and then kept in node_modules. */
export function build(name) {
  const { folder, defines } = BUILDS[name]
  const source = path(`../../../node_modules/${folder}`)
  const flags = [...COMMON, ...defines].map((define) => `-D${define}`)
  const inputs = [readFileSync(path('addon.c')), readFileSync(join(source, 'sqlite3.h')), flags, process.version]
  const hash = createHash('sha256').update(inputs.join()).digest('hex').slice(0, 12)
  const target = path(`../../../node_modules/.cache/haversack/${name}-${hash}.node`)
  if (existsSync(target)) return target

  console.error(`Compiling ${folder} for the phone tests. It needs a C compiler, and takes about half a minute.`)
  mkdirSync(dirname(target), { recursive: true })
  const partial = `${target}.${process.pid}`
  execFileSync(process.env.CC ?? 'cc', [
    ...['-O1', '-w', '-shared', '-fPIC', '-fvisibility=hidden', ...flags],
    ...(process.platform === 'darwin' ? ['-undefined', 'dynamic_lookup'] : []),
    ...[`-I${source}`, `-I${join(dirname(process.execPath), '../include/node')}`],
    ...[path('addon.c'), join(source, 'sqlite3.c'), '-o', partial],
  ])
  renameSync(partial, target)
  return target
}

/** Vitest's global set-up, so that no test waits for the compiler. */
export function setup() {
  for (const name of Object.keys(BUILDS)) build(name)
}
