import { readFileSync } from 'node:fs'
import { dirname, join, relative, resolve } from 'node:path'
import { transformSync } from 'esbuild'
import ts from 'typescript'
import { lacking } from './data.js'
import { featuresIn } from './features.js'
import { FLOORS, HARMLESS, NOT_FOR_BROWSERS, UPDATE_EXPORTS } from './floors.js'
import { newerWasm } from './wasm.js'

const CONDITIONS = ['browser', 'import', 'default']

/** The file that a bundler picks for a browser. */
function forBrowser(target) {
  if (typeof target !== 'object' || target === null) return target
  return forBrowser(target[Object.keys(target).find((condition) => CONDITIONS.includes(condition))])
}

const isWasm = (file) => file.endsWith('.wasm')

function addWithImports(file, files) {
  if (files.has(file)) return
  files.add(file)
  if (isWasm(file)) return
  for (const { fileName } of ts.preProcessFile(readFileSync(file, 'utf8')).importedFiles) {
    if (fileName.startsWith('.')) addWithImports(join(dirname(file), fileName), files)
  }
}

/** For each part, the files that a browser may load for it. */
function filesByPart(root) {
  const parts = { store: new Set(), updates: new Set() }
  for (const [name, target] of Object.entries(JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).exports)) {
    const file = forBrowser(target)
    if (NOT_FOR_BROWSERS.includes(name) || !/\.(m?js|wasm)$/.test(file)) continue
    addWithImports(resolve(root, file), UPDATE_EXPORTS.includes(name) ? parts.updates : parts.store)
  }
  return parts
}

/** The first line that esbuild would have to rewrite for these browsers. */
function newerSyntax(file, { safari, chrome, webview, firefox }) {
  const code = readFileSync(file, 'utf8')
  // esbuild counts \p{…} as supported only where the newest Unicode is.
  const supported = { 'regexp-unicode-property-escapes': true }
  const printed = (target) => transformSync(code, { target, supported, logLevel: 'silent' }).code.split('\n')
  const oldestChrome = Math.min(chrome, webview)
  try {
    const lowered = new Set(printed([`safari${safari}`, `ios${safari}`, `chrome${oldestChrome}`, `firefox${firefox}`]))
    return printed('esnext').find((line) => !lowered.has(line))
  } catch (error) {
    return error.errors[0].text
  }
}

/** Lists what the built package in `root` uses, and the oldest browsers of that part lack. */
export function findTooNew(root) {
  const parts = filesByPart(root)
  const uses = featuresIn([...new Set([...parts.store, ...parts.updates])].filter((file) => !isWasm(file)))
  const problems = new Set()
  for (const [part, files] of Object.entries(parts)) {
    for (const file of files) {
      const place = relative(root, file)
      const syntax = (isWasm(file) ? newerWasm : newerSyntax)(file, FLOORS[part])
      if (syntax) problems.add(`${place}: syntax too new for ${part}: ${syntax.trim()}`)
      for (const { name, line, features } of uses.get(file) ?? []) {
        const gaps = features.map((feature) => lacking(feature, FLOORS[part]))
        if (HARMLESS.some((pattern) => pattern.test(name))) continue
        if (gaps.some((browsers) => browsers.length === 0)) continue
        problems.add(`${place}:${line}: ${name} is missing in ${gaps[0].join(', ')}`)
      }
    }
  }
  return [...problems]
}
