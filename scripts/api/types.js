// Reads the built declarations, and lists every export with every type that it reaches.
import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import ts from 'typescript'
import { modules, ROOT } from '../entries.js'

const DIST = join(ROOT, 'dist').replaceAll('\\', '/')
const declarationsFile = (file) => join(ROOT, file.replace(/\.js$/, '.d.ts'))

const program = ts.createProgram(
  modules.flatMap(({ builds }) => builds.map(({ file }) => declarationsFile(file))),
  { module: ts.ModuleKind.NodeNext, noLib: true, types: [] },
)
const checker = program.getTypeChecker()
const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed })

const resolved = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)
const isOurs = (node) => node.getSourceFile().fileName.startsWith(`${DIST}/`)
const compare = (a, b) => (a < b ? -1 : Number(a > b))

function statementsOf(symbol) {
  return (symbol.declarations ?? [])
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter((node) => node.parent && ts.isSourceFile(node.parent) && isOurs(node))
}

/** The bundler tells equal names apart by a `$1`, which depends on what shares a chunk. */
const withoutSuffixes = (text) => text.replace(/(?<=\w)\$\d+\b/g, '')

function print(statement) {
  return withoutSuffixes(printer.printNode(ts.EmitHint.Unspecified, statement, statement.getSourceFile()))
    .replace(/^declare /, '')
    .replace(/^ *(#private|private (?!constructor).*);\n/gm, '')
}

const textOf = (symbol) => statementsOf(symbol).map(print).join('\n')

function reachedFrom(symbols, isElsewhere) {
  const reached = new Set(symbols)
  const visit = (node) => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node)
    if (symbol && statementsOf(resolved(symbol)).length > 0) reached.add(resolved(symbol))
    ts.forEachChild(node, visit)
  }
  for (const symbol of reached) if (!isElsewhere(symbol)) statementsOf(symbol).forEach(visit)
  return [...reached]
}

/** One entry for each name and declaration, with the conditions under which it is exported. */
function exportsOf(builds) {
  const found = new Map()
  for (const { condition, file } of builds) {
    const module = checker.getSymbolAtLocation(program.getSourceFile(declarationsFile(file)))
    for (const exported of checker.getExportsOfModule(module)) {
      const symbol = resolved(exported)
      const key = `${exported.name} ${textOf(symbol)}`
      if (!found.has(key)) found.set(key, { name: exported.name, symbols: [], conditions: [] })
      found.get(key).symbols.push(symbol)
      found.get(key).conditions.push(condition)
    }
  }
  return [...found].sort(([a], [b]) => compare(a, b)).map(([, entry]) => entry)
}

function codeBlock(declarations) {
  const biome = join(ROOT, 'node_modules/@biomejs/biome/bin/biome')
  const flags = ['format', '--stdin-file-path=report.d.ts', '--expand=never']
  const text = execFileSync(process.execPath, [biome, ...flags], { cwd: ROOT, input: declarations.join('\n\n') })
  return `\`\`\`ts\n${text}\`\`\``
}

function globalsOf(symbols) {
  const files = new Set(symbols.flatMap(statementsOf).map((statement) => statement.getSourceFile()))
  return [...files].flatMap((file) => file.statements.filter(ts.isGlobalScopeAugmentation))
}

/** Gives `{ specifier, sections }` for each module. What several export is written out under the first. */
export function typeReports() {
  const entries = modules.map((module) => ({ ...module, exported: exportsOf(module.builds) }))
  const homes = new Map()
  for (const { specifier, exported } of entries.toReversed())
    for (const symbol of exported.flatMap(({ symbols }) => symbols)) homes.set(symbol, specifier)
  const globals = new Set()

  return entries.map(({ specifier, builds, exported }) => {
    const isElsewhere = (symbol) => homes.has(symbol) && homes.get(symbol) !== specifier
    const reached = reachedFrom(
      exported.flatMap(({ symbols }) => symbols),
      isElsewhere,
    )
    const unnamed = reached.filter((symbol) => !homes.has(symbol))
    const newGlobals = globalsOf(reached).filter((statement) => !globals.has(statement) && globals.add(statement))

    const homeOf = ({ symbols }) => homes.get(symbols[0])
    const isBorrowed = (entry) => homeOf(entry) !== specifier && entry.conditions.length === builds.length
    const borrowed = exported.filter(isBorrowed)
    const reexports = [...new Set(borrowed.map(homeOf))].map((home) => {
      const names = borrowed.filter((entry) => homeOf(entry) === home).map(({ name }) => name)
      return `export { ${names} } from '${home}'`
    })
    const declared = exported
      .filter((entry) => !isBorrowed(entry))
      .map(({ name, symbols: [symbol], conditions }) => {
        const only = conditions.length < builds.length ? `// Only under: ${conditions.join(', ')}\n` : ''
        if (homes.get(symbol) !== specifier) return `${only}export { ${name} } from '${homes.get(symbol)}'`
        const own = withoutSuffixes(symbol.name)
        if (own !== name) return `${only}${textOf(symbol)}\nexport { ${own} as ${name} }`
        return only + statementsOf(symbol).reduce((text, statement) => `${text}export ${print(statement)}\n`, '')
      })
    const nameOf = (text) => text.replace(/^\w+ /, '')
    const behind = [...new Set(unnamed.map(textOf))].sort((a, b) => compare(nameOf(a), nameOf(b)))
    const sections = [
      `Conditions: ${builds.map(({ condition, file }) => `\`${condition}\` is \`${file.slice(2)}\``).join(', ')}.`,
      `Exports: ${[...new Set(exported.map(({ name }) => `\`${name}\``))].join(', ')}.`,
      codeBlock([...reexports, ...declared]),
      ...(behind.length > 0 ? ['## Reached through those, and not exported', codeBlock(behind)] : []),
      ...(newGlobals.length > 0
        ? ['## Global declarations', codeBlock(newGlobals.map((statement) => `declare ${print(statement)}`))]
        : []),
    ]
    return { specifier, sections }
  })
}
