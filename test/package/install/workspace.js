// The folder in which the check installs its runtimes and apps, each once.
import { cpSync, existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { manifest, ROOT } from '../../../scripts/entries.js'
import { run } from '../app.js'
import { findNode } from './nodes.js'

export const SQLITE = 'better-sqlite3-multiple-ciphers'
export const BINARY_OF_12 = `node_modules/${SQLITE}/build/Release/better_sqlite3.node`
/** SQLite then needs no download from outside the registry, and compiles several times faster. */
const QUICK_COMPILE = { npm_config_build_from_source: 'true', CFLAGS: '-O0', CXXFLAGS: '-O0' }
const allowScripts = { [SQLITE]: true, bun: true, deno: true }

export class Workspace {
  #folder
  #made = new Map()

  constructor(folder, tarball) {
    this.#folder = folder
    if (tarball) this.#made.set('tarball', tarball)
  }

  #once(key, make) {
    if (!this.#made.has(key)) this.#made.set(key, make())
    return this.#made.get(key)
  }

  /** A folder with nothing in it. */
  empty(name) {
    const cwd = join(this.#folder, name)
    rmSync(cwd, { recursive: true, force: true })
    mkdirSync(cwd, { recursive: true })
    return cwd
  }

  commit = () => run('git', ['rev-parse', 'HEAD'], { cwd: ROOT })

  /** Packed in a fresh clone. */
  tarball() {
    return this.#once('tarball', async () => {
      const cwd = this.empty('clone')
      await run('git', ['clone', '--quiet', ROOT, '.'], { cwd })
      await run('git', ['checkout', '--quiet', await this.commit()], { cwd })
      await run('npm', ['ci', '--ignore-scripts'], { cwd })
      await run('npm', ['pack', '--pack-destination', this.#folder], { cwd })
      return join(this.#folder, `${manifest.name}-${manifest.version}.tgz`)
    })
  }

  /** Runs `installer` with these arguments in a new project. Gives its folder. */
  async install(name, args, { node, env, installer = ['npm', 'install'] } = {}) {
    const cwd = this.empty(name)
    writeFileSync(
      join(cwd, 'package.json'),
      JSON.stringify({ name: 'app', private: true, type: 'module', allowScripts }),
    )
    await run(installer[0], [...installer.slice(1), ...args], { cwd, node, env: { ...QUICK_COMPILE, ...env } })
    return cwd
  }

  async #keptOrInstalled(name, args, options) {
    const cwd = join(this.#folder, name)
    return existsSync(join(cwd, 'node_modules/.package-lock.json')) ? cwd : this.install(name, args, options)
  }

  /** `node-20` and the like, or `bun` or `deno` from npm. `node` is the Node that runs npm for it. */
  runtime(name) {
    return this.#once(name, async () => {
      if (name.startsWith('node-')) {
        const found = await findNode(Number(name.slice('node-'.length)), join(this.#folder, 'runtimes', name))
        return { ...found, name, command: [found.node] }
      }
      const cwd = await this.#keptOrInstalled(`runtimes/${name}`, [name])
      const command = [join(cwd, 'node_modules/.bin', name), ...(name === 'deno' ? ['run', '-A'] : [])]
      return { ...(await this.runtime('node-24')), name, command }
    })
  }

  /** An install by Node 20 with scripts on: the only one that compiles SQLite. Gives its folder. */
  compiled() {
    return this.#once('compiled', async () =>
      this.install('compiled', ['--engine-strict', await this.tarball()], await this.runtime('node-20')),
    )
  }

  /** Puts the binary of that install into another project. */
  async addBinaryOf12(cwd) {
    const binary = join(this.#folder, 'compiled', BINARY_OF_12)
    if (!existsSync(binary)) await this.compiled()
    cpSync(binary, join(cwd, BINARY_OF_12))
  }

  /** A project with Haversack and these packages, installed with scripts off. Gives `{ cwd, node }`. */
  project(name, packages, runtime = 'node-24') {
    return this.#once(`project ${name}`, async () => {
      const { node } = await this.runtime(runtime)
      const cwd = await this.#keptOrInstalled(name, ['--ignore-scripts', ...packages], { node })
      rmSync(join(cwd, 'node_modules', manifest.name), { recursive: true, force: true })
      await run('npm', ['install', '--ignore-scripts', '--prefer-offline', await this.tarball()], { cwd, node })
      return { cwd, node }
    })
  }
}
