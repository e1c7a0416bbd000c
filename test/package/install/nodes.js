// Finds a Node of each major version: one that is installed, or else conda-forge's build.
import { existsSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'
import { run } from '../app.js'

const SETTING = 'HAVERSACK_NODES'

async function describe(path) {
  const printed = await run(path, ['-p', 'JSON.stringify([process.versions.node, process.execPath])'], {})
  const [version, node] = JSON.parse(printed)
  return { major: Number.parseInt(version, 10), node }
}

async function installed(major) {
  for (const path of (process.env[SETTING] ?? '').split(delimiter).filter(Boolean)) {
    const found = await describe(path).catch((cause) => {
      throw new Error(`${SETTING} lists ${path}, which does not run as Node.`, { cause })
    })
    if (found.major === major) return found.node
  }
  return process.versions.node.startsWith(`${major}.`) ? process.execPath : undefined
}

async function fromCondaForge(major, prefix) {
  const node = join(prefix, 'bin/node')
  if (existsSync(node)) return node
  await run('micromamba', ['--version'], {}).catch((cause) => {
    const ways = `List the path of its \`node\` in ${SETTING}, with "${delimiter}" between paths, or install micromamba.`
    throw new Error(`This case needs Node ${major}. ${ways}`, { cause })
  })
  const channel = ['--override-channels', '--channel', 'conda-forge']
  await run('micromamba', ['create', '--yes', '--quiet', '--prefix', prefix, ...channel, `nodejs=${major}`], {})
  return node
}

/** Gives `node`, its path, and the `env` with which npm compiles for it. A download goes into `prefix`. */
export async function findNode(major, prefix) {
  const node = (await installed(major)) ?? (await fromCondaForge(major, prefix))
  const home = dirname(dirname(node))
  // Without these headers, node-gyp downloads its own.
  return { node, env: existsSync(join(home, 'include/node/node.h')) ? { npm_config_nodedir: home } : {} }
}
