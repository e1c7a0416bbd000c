// The library, the command line and the server, as each runtime's users install them.
import assert from 'node:assert/strict'
import { existsSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { manifest, ROOT } from '../../../scripts/entries.js'
import { checkInChromium, checkOnRuntime, copyApp, run } from '../app.js'
import { BINARY_OF_12, SQLITE } from './workspace.js'

const NO_SCRIPTS = ['--ignore-scripts']
const NO_COMPILER = { CC: 'false', CXX: 'false' }
const VITE = `vite@${manifest.devDependencies.vite}`

async function installApp(workspace, flags, runtime, env) {
  const options = { ...runtime, env: { ...runtime?.env, ...env } }
  return copyApp(await workspace.install('app', [...flags, await workspace.tarball()], options))
}

const withoutCompiling = (name, flags) => async (workspace) => {
  const runtime = await workspace.runtime(name)
  const installer = name === 'bun' ? [...runtime.command, 'add'] : undefined
  const cwd = await installApp(workspace, flags, { ...runtime, installer }, NO_COMPILER)
  assert.equal(existsSync(join(cwd, BINARY_OF_12)), false)
  await checkOnRuntime(cwd, runtime)
}

const visit = (cwd, { command: [program, ...flags] }) => run(program, [...flags, 'visit.js', 'data'], { cwd })

export const runtimeCases = {
  async 'node-20:compiled'(workspace) {
    await checkOnRuntime(copyApp(await workspace.compiled()), await workspace.runtime('node-20'))
  },

  async 'node-20:no-scripts'(workspace) {
    const runtime = await workspace.runtime('node-20')
    const cwd = await installApp(workspace, [...NO_SCRIPTS, '--engine-strict'], runtime)
    await assert.rejects(visit(cwd, runtime), /on Node 20\..* 12 was not built: run `npm rebuild /)
    await assert.rejects(visit(cwd, await workspace.runtime('bun')), /on Bun .* 13 is not installed: run `npm install /)

    const later = await workspace.runtime('node-22')
    await run('npm', ['install', '--include=optional', ...NO_SCRIPTS], { cwd, node: later.node })
    assert.equal(await visit(cwd, later), '1,1,1')
    // 13 is there now, and would crash it.
    await assert.rejects(visit(cwd, runtime), /12 was not built/)
  },

  'node-22:no-scripts': withoutCompiling('node-22', NO_SCRIPTS),
  'node-22:no-compiler': withoutCompiling('node-22', []),
  'node-24:no-scripts': withoutCompiling('node-24', NO_SCRIPTS),
  'node-24:no-compiler': withoutCompiling('node-24', []),
  bun: withoutCompiling('bun', NO_SCRIPTS),
  deno: withoutCompiling('deno', NO_SCRIPTS),

  /** One store and one server's data, written by both releases of the binding in turn. */
  async files(workspace) {
    const cwd = await installApp(workspace, NO_SCRIPTS, await workspace.runtime('node-24'))
    let visits = 0
    const expectVisit = async (runtime) => assert.equal(await visit(cwd, runtime), Array(3).fill(++visits).join())
    for (const name of ['node-22', 'node-24', 'bun', 'deno']) {
      await workspace.addBinaryOf12(cwd)
      await expectVisit(await workspace.runtime('node-20'))
      rmSync(join(cwd, BINARY_OF_12))
      await expectVisit(await workspace.runtime(name))
    }
  },

  /** In an app without SQLite for Node. */
  async vite(workspace) {
    const cwd = await installApp(workspace, [...NO_SCRIPTS, VITE])
    for (const name of [SQLITE, `${SQLITE}-13`])
      rmSync(join(cwd, 'node_modules', name), { recursive: true, force: true })
    await checkInChromium(cwd)
  },

  async git(workspace) {
    const url = `git+${pathToFileURL(ROOT)}#${await workspace.commit()}`
    const runtime = await workspace.runtime('node-24')
    const env = { ...runtime.env, ...NO_COMPILER }
    const cwd = copyApp(await workspace.install('app', [url, VITE], { ...runtime, env }))
    await checkOnRuntime(cwd, runtime)
    await checkInChromium(cwd)
  },
}
