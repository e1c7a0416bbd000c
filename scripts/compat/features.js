// Finds what of the platform a file uses. The type checker tells `Response.json` from `response.json`.

import ts from 'typescript'
import { ASYNC_STREAM, globalFeature, LOOKBEHIND, memberFeature, membersNamed } from './data.js'

const OPTIONS = {
  allowJs: true,
  noEmit: true,
  target: ts.ScriptTarget.ESNext,
  module: ts.ModuleKind.ESNext,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  lib: ['lib.esnext.full.d.ts', 'lib.webworker.d.ts'],
  types: [],
}

const isOptional = (node) => node.parent.questionDotToken !== undefined && node.parent.expression === node

/** The names that the code gives to members of its own. */
function ownMemberNames(sources) {
  const names = new Set()
  const visit = (node) => {
    if ((ts.isClassElement(node) || ts.isObjectLiteralElement(node)) && node.name) names.add(node.name.text)
    ts.forEachChild(node, visit)
  }
  sources.forEach(visit)
  return names
}

/** For each file, its uses as `{ name, line, features }`. A use is safe if any one of its features is there. */
export function featuresIn(files) {
  const program = ts.createProgram(files, OPTIONS)
  const checker = program.getTypeChecker()
  const sources = files.map((file) => program.getSourceFile(file))
  const ownNames = ownMemberNames(sources)
  const isPlatform = (symbol) =>
    symbol?.declarations?.some((declaration) => program.isSourceFileDefaultLibrary(declaration.getSourceFile()))
  const use = (name, feature) => feature && { name, features: [feature] }

  /** The interfaces that a value may be, nearest first. */
  function interfacesOf(type) {
    if (type.isUnionOrIntersection()) return type.types.flatMap(interfacesOf)
    const { symbol } = checker.getApparentType(type)
    if (!isPlatform(symbol)) return (type.getBaseTypes() ?? []).flatMap(interfacesOf)
    const bases = checker.getDeclaredTypeOfSymbol(symbol).getBaseTypes() ?? []
    return [symbol.name.replace(/^Readonly|Constructor$|(?<=^Iterator)Object$/, ''), ...bases.flatMap(interfacesOf)]
  }

  function member(receiver, name, isCalled) {
    const receiverName = (ts.isPropertyAccessExpression(receiver) ? receiver.name : receiver).text
    if (['globalThis', 'window', 'self'].includes(receiverName)) return use(name, globalFeature(name))
    const symbol = checker.getSymbolAtLocation(receiver)
    const asStatic =
      /^[A-Z]/.test(receiverName) && (!symbol || isPlatform(symbol)) && memberFeature(receiverName, name, true)
    if (asStatic) return use(`${receiverName}.${name}`, asStatic)
    const type = checker.getTypeAtLocation(receiver)
    for (const owner of interfacesOf(type)) {
      const feature = memberFeature(owner, name, false)
      if (feature) return use(`${owner}#${name}`, feature)
    }
    // Built code has no annotations, so many receivers are unknown. A method's name alone often tells.
    const features = isCalled && type.flags & ts.TypeFlags.Any && !ownNames.has(name) ? membersNamed(name) : []
    return features.length > 0 && { name: `#${name}`, features }
  }

  function useAt(node) {
    const { parent } = node
    if (ts.isPropertyAccessExpression(node)) {
      return member(node.expression, node.name.text, ts.isCallExpression(parent) && parent.expression === node)
    }
    if (ts.isBindingElement(node) && ts.isObjectBindingPattern(parent) && parent.parent.initializer) {
      return member(parent.parent.initializer, (node.propertyName ?? node.name).text, false)
    }
    if (ts.isIdentifier(node) && parent.name !== node && parent.propertyName !== node && parent.label !== node) {
      const feature = globalFeature(node.text)
      const symbol = feature && checker.getSymbolAtLocation(node)
      return (!symbol || isPlatform(symbol)) && use(node.text, feature)
    }
    if (ts.isForOfStatement(node) && node.awaitModifier) {
      const isStream = interfacesOf(checker.getTypeAtLocation(node.expression)).includes('ReadableStream')
      return isStream && use('for await over a ReadableStream', ASYNC_STREAM)
    }
    // A pattern in a string, which the check of syntax cannot see.
    const isText = ts.isStringLiteral(node) || ts.isTemplateLiteralToken(node)
    return isText && /\(\?<[=!]/.test(node.text) && use('lookbehind', LOOKBEHIND)
  }

  return new Map(
    sources.map((source, index) => {
      const uses = []
      const tested = new Set()
      const visit = (node) => {
        const found = useAt(node)
        if (found && ts.isTypeOfExpression(node.parent)) tested.add(found.name)
        else if (found && !isOptional(node))
          uses.push({ ...found, line: source.getLineAndCharacterOfPosition(node.getStart()).line + 1 })
        ts.forEachChild(node, visit)
      }
      ts.forEachChild(source, visit)
      return [files[index], uses.filter(({ name }) => !tested.has(name))]
    }),
  )
}
