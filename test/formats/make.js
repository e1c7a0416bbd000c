// `npm run samples -- [--force] [--out FOLDER] [KIND…]` adds a sample of each format's present version that has none.
// Once a version is released its sample must stay, since it stands for the files that users have.
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { KINDS } from './kinds.js'

const { values, positionals } = parseArgs({
  options: { force: { type: 'boolean' }, out: { type: 'string' } },
  allowPositionals: true,
})
const out = values.out ?? fileURLToPath(new URL('fixtures', import.meta.url))

async function make(kind, root) {
  const [folder, scratch] = [join(root, 'sample'), join(root, 'scratch')]
  for (const path of [folder, scratch]) mkdirSync(path)
  const version = await KINDS[kind].make(folder, scratch)
  if (!Number.isInteger(version)) throw new Error(`The sample of ${kind} has no version.`)
  const target = join(out, kind, String(version))
  if (existsSync(target) && !values.force) return `Kept ${kind}/${version}. Only --force replaces a sample.`
  rmSync(target, { recursive: true, force: true })
  cpSync(folder, target, { recursive: true, filter: (path) => !path.endsWith('.lock') })
  return `Wrote ${kind}/${version}.`
}

const unknown = positionals.find((kind) => !Object.hasOwn(KINDS, kind))
if (unknown) {
  console.error(`There is no format "${unknown}". There are: ${Object.keys(KINDS).join(', ')}.`)
  process.exit(2)
}
for (const kind of positionals.length > 0 ? positionals : Object.keys(KINDS)) {
  const root = mkdtempSync(join(tmpdir(), 'haversack-sample-'))
  console.log(await make(kind, root).finally(() => rmSync(root, { recursive: true })))
}
