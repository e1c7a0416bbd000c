import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

export const ROOT = fileURLToPath(new URL('..', import.meta.url))
export const manifest = JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8'))

function buildsOf(target, condition = 'default') {
  if (typeof target === 'string') return [{ condition, file: target }]
  return Object.entries(target)
    .filter(([name]) => name !== 'types')
    .flatMap(([name, inner]) => buildsOf(inner, name === 'default' ? condition : name))
}

const all = Object.entries(manifest.exports).map(([subpath, target]) => ({
  specifier: manifest.name + subpath.slice(1),
  isModule: typeof target !== 'string',
  builds: buildsOf(target),
}))

/** What the package exports to be imported, with the file that each export condition picks. */
export const modules = all.filter(({ isModule }) => isModule)
/** What it exports to be copied or served. */
export const assets = all.filter(({ isModule }) => !isModule)
