// `npm run check:install`: real installs from the registry, each outside the checkout. It takes the last commit.
import { mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { manifest, ROOT } from '../../scripts/entries.js'
import { checkInChromium, checkOnRuntime, createApp, run } from './app.js'

const NODES = [20, 22, 24]
const SQLITE = 'better-sqlite3-multiple-ciphers'
/** Where SQLite has no prebuilt binary, it compiles several times faster like this. */
const UNOPTIMISED = { CFLAGS: '-O0', CXXFLAGS: '-O0' }

const scratch = mkdtempSync(join(tmpdir(), 'haversack-install-'))

async function step(title, work) {
  const began = Date.now()
  process.stdout.write(`${title}: `)
  await work()
  console.log(`passed in ${Math.round((Date.now() - began) / 1000)} s`)
}

async function install(name, specs, { node, env, flags = [] } = {}) {
  const cwd = join(scratch, name)
  createApp(cwd, { allowScripts: { [SQLITE]: true, node: true } })
  await run('npm', ['install', ...flags, ...specs], { cwd, node, env: { ...UNOPTIMISED, ...env } })
  return cwd
}

/** That version of Node from npm, with the headers to compile against. */
async function nodeOf(major) {
  const cwd = await install(`node-${major}`, [`node@${major}`])
  const home = join(cwd, 'node_modules/node')
  const platform = readdirSync(join(home, 'node_modules')).find((name) => /^node-(?!bin-setup)/.test(name))
  return { node: join(home, 'bin/node'), env: { npm_config_nodedir: join(home, 'node_modules', platform) } }
}

try {
  const commit = await run('git', ['rev-parse', 'HEAD'], { cwd: ROOT })
  const tarball = join(scratch, `${manifest.name}-${manifest.version}.tgz`)
  const vite = `vite@${manifest.devDependencies.vite}`

  await step('npm pack, in a fresh clone', async () => {
    const cwd = join(scratch, 'clone')
    await run('git', ['clone', '--quiet', ROOT, cwd], { cwd: scratch })
    await run('git', ['checkout', '--quiet', commit], { cwd })
    await run('npm', ['ci', '--ignore-scripts'], { cwd })
    await run('npm', ['pack', '--pack-destination', scratch], { cwd })
  })
  for (const major of NODES) {
    await step(`The tarball, on Node ${major}`, async () => {
      const runtime = await nodeOf(major)
      await checkOnRuntime(await install(`tarball-${major}`, [tarball], runtime), runtime.node)
    })
  }
  await step('The tarball, in a Vite app without SQLite for Node', async () => {
    const cwd = await install('web', [tarball, vite], { flags: ['--ignore-scripts'] })
    rmSync(join(cwd, 'node_modules', SQLITE), { recursive: true })
    await checkInChromium(cwd)
  })
  await step('The git URL, on this Node and in a Vite app', async () => {
    const cwd = await install('git', [`git+${pathToFileURL(ROOT)}#${commit}`, vite])
    await checkOnRuntime(cwd)
    await checkInChromium(cwd)
  })
} finally {
  rmSync(scratch, { recursive: true, force: true })
}
