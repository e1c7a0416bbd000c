// Compiles each script of the docs as a module of its own, against dist/.
import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import ts from 'typescript'

const HERE = fileURLToPath(new URL('.', import.meta.url)).replaceAll('\\', '/')
const GIVEN = `${HERE}given.ts`

const OPTIONS = {
  strict: true,
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.Preserve,
  moduleDetection: ts.ModuleDetectionKind.Force,
  jsx: ts.JsxEmit.ReactJSX,
  lib: ['lib.es2023.d.ts', 'lib.dom.d.ts'],
  types: ['node', 'cordova-sqlite-storage'],
  typeRoots: [`${HERE}../../node_modules/@types`],
  skipLibCheck: true,
  noEmit: true,
}

/** The names that a script declares at its top level. */
function declaredIn(code) {
  const names = []
  const visit = (node) => {
    if (node.name && ts.isIdentifier(node.name)) names.push(node.name.text)
    if (ts.isVariableDeclaration(node) || ts.isBindingElement(node)) ts.forEachChild(node.name, visit)
    else if (!ts.isFunctionDeclaration(node) && !ts.isClassDeclaration(node)) ts.forEachChild(node, visit)
  }
  const { statements } = ts.createSourceFile('script.tsx', code, OPTIONS.target)
  const kinds = [ts.isImportDeclaration, ts.isVariableStatement, ts.isFunctionDeclaration, ts.isClassDeclaration]
  statements.filter((statement) => kinds.some((is) => is(statement))).forEach(visit)
  return names
}

const givenNames = declaredIn(readFileSync(GIVEN, 'utf8').replace(/^import .*\n/gm, ''))

/** The import comes last, so that the lines keep their numbers. */
function moduleOf({ code }) {
  const declared = declaredIn(code)
  const loaded = code.replace(/'\/haversack\/dist\/([\w-]+\.js)'/g, "'../../dist/$1'")
  return `${loaded}\nimport { ${givenNames.filter((name) => !declared.includes(name))} } from './given.ts'`
}

function describe({ path, line }, { file, start, messageText }) {
  const below = file.getLineAndCharacterOfPosition(start).line
  return `${path}:${line + below}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`
}

const parsed = new Map()

/** Gives the faults of each script. JavaScript is compiled as TypeScript, which lets less pass. */
function compile(scripts, condition) {
  const options = { ...OPTIONS, allowImportingTsExtensions: true, customConditions: [condition] }
  const names = scripts.map(({ language }, index) => `${HERE}script-${index}.${language.replace('j', 't')}`)
  const host = ts.createCompilerHost(options)
  const { getSourceFile } = host
  host.getSourceFile = (name, version) => {
    if (names.includes(name)) return ts.createSourceFile(name, moduleOf(scripts[names.indexOf(name)]), version)
    if (!parsed.has(name)) parsed.set(name, getSourceFile(name, version))
    return parsed.get(name)
  }
  const program = ts.createProgram([GIVEN, ...names], options, host)
  const faultsOf = (name) => ts.getPreEmitDiagnostics(program, program.getSourceFile(name))
  // A given name that had lost its type would let anything pass.
  if (faultsOf(GIVEN).length > 0) throw new Error(ts.formatDiagnostics(faultsOf(GIVEN), host))
  return scripts.map((script, index) => faultsOf(names[index]).map((fault) => describe(script, fault)))
}

function escapesOf(script) {
  const { path, line, language, code } = script
  const silenced = code
    .split('\n')
    .flatMap((text, below) =>
      /@ts-(ignore|nocheck)/.test(text) ? [`${path}:${line + below}: This turns the check off.`] : [],
    )
  if (language.startsWith('t')) return silenced
  const { diagnostics } = ts.transpileModule(code, {
    fileName: `script.${language}`,
    reportDiagnostics: true,
    compilerOptions: { jsx: OPTIONS.jsx },
  })
  return [...silenced, ...diagnostics.map((fault) => describe(script, fault))]
}

/** A script must compile for a page or for Node, whose `haversack/updates` differ. The shorter list of faults counts. */
export function typeFaults(scripts) {
  const inPage = compile(scripts, 'browser')
  const failed = scripts
    .map((script, index) => ({ script, faults: inPage[index] }))
    .filter(({ faults }) => faults.length > 0)
  const onNode = compile(
    failed.map(({ script }) => script),
    'node',
  )
  const faults = failed.flatMap(({ faults }, index) => (onNode[index].length < faults.length ? onNode[index] : faults))
  return [...new Set([...faults, ...scripts.flatMap(escapesOf)])]
}
