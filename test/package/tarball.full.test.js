import { chmodSync, cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, dirname, join } from 'node:path'
import { checkPackage, createPackageFromTarballData } from '@arethetypeswrong/core'
import { chromium } from 'playwright'
import { publint } from 'publint'
import { formatMessage } from 'publint/utils'
import ts from 'typescript'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { assets, manifest, modules, ROOT } from '../../scripts/entries.js'
import { launchOptions } from '../support/chromium.js'
import { serveFolder } from '../support/static-server.js'
import { checkInChromium, checkOnRuntime, createApp, run } from './app.js'
import { packagesImportedBy } from './imports.js'

const scratch = mkdtempSync(join(tmpdir(), 'haversack-package-'))
const app = join(scratch, 'app')
const installed = join(app, 'node_modules/haversack')
const needed = Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies, ...manifest.peerDependencies })
let packed
let tarball

/** Packs a copy without `prepare`, which would build again while other tests use dist/. */
async function pack() {
  const cwd = join(scratch, 'checkout')
  cpSync(ROOT, cwd, { recursive: true, filter: (path) => !['node_modules', '.git'].includes(basename(path)) })
  writeFileSync(join(cwd, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }))
  const report = await run('npm', ['pack', '--json', '--pack-destination', scratch], { cwd })
  return Object.values(JSON.parse(report))[0]
}

// The dependencies are the checkout's own, so that SQLite is not compiled again. `npm run check:install` installs them.
beforeAll(async () => {
  packed = await pack()
  tarball = new Uint8Array(readFileSync(join(scratch, packed.filename)))
  createApp(app)
  mkdirSync(installed, { recursive: true })
  await run('tar', ['-xzf', join(scratch, packed.filename), '--strip-components=1'], { cwd: installed })
  const link = (target, name) => {
    mkdirSync(dirname(join(app, 'node_modules', name)), { recursive: true })
    symlinkSync(target, join(app, 'node_modules', name))
  }
  for (const name of [...needed, '@types/node']) link(join(ROOT, 'node_modules', name), name)
  link(join(installed, manifest.bin.haversack), '.bin/haversack')
  chmodSync(join(installed, manifest.bin.haversack), 0o755)
})
afterAll(() => rmSync(scratch, { recursive: true }))

test('it holds the build, the manual and the licences, and nothing else', () => {
  const paths = packed.files.map(({ path }) => path)
  const expected =
    /^(package\.json|README\.md|LICENSE|docs\/.+\.(md|png|webp|svg)|dist\/[^/]+\.(js|d\.ts|wasm|LICENSE))$/
  expect(paths.filter((path) => !expected.test(path))).toEqual([])
  const licences = ['sqlite', 'mrmime', 'eventsource-parser'].map((name) => `dist/${name}.LICENSE`)
  expect(paths).toEqual(expect.arrayContaining(['LICENSE', 'README.md', 'docs/store.md', ...licences]))
  expect(paths.filter((path) => readFileSync(join(installed, path), 'latin1').includes(`${ROOT}src`))).toEqual([])
  expect(packed.size).toBeLessThan(3_000_000)
})

test('it imports the packages that it declares, and no others', () => {
  expect(packagesImportedBy(packed.files.map(({ path }) => join(installed, path)))).toEqual(needed.toSorted())
})

test('publint finds nothing', async () => {
  const { messages, pkg } = await publint({ pack: { tarball: tarball.buffer }, level: 'warning' })
  expect(messages.map((message) => formatMessage(message, pkg, { color: false }))).toEqual([])
})

test('the types of every module resolve, for Node and for bundlers', async () => {
  const entrypoints = modules.map(({ specifier }) => specifier.replace(manifest.name, '.'))
  const analysis = await checkPackage(createPackageFromTarballData(tarball), { entrypoints })
  expect(Object.keys(analysis.entrypoints)).toEqual(entrypoints)
  // The package is ESM only, and needs a resolver that reads `exports`.
  const supported = ({ resolutionKind, resolutionOption }) =>
    !['node10', 'node16-cjs'].includes(resolutionKind ?? resolutionOption)
  expect(analysis.problems.filter(supported)).toEqual([])
})

test.each([
  ['a page, with a bundler', { module: 'preserve', moduleResolution: 'bundler', lib: ['es2022', 'dom'], types: [] }],
  ['Node, without the DOM', { module: 'nodenext', lib: ['es2022'], types: ['node'] }],
])('a strict project compiles every declaration: %s', async (_, options) => {
  const imports = modules.map(({ specifier }, index) => `export * as module${index} from '${specifier}'\n`)
  writeFileSync(join(app, 'all.ts'), imports.join(''))
  const strict = { strict: true, exactOptionalPropertyTypes: true, skipLibCheck: false, skipDefaultLibCheck: true }
  const compilerOptions = { ...strict, target: 'es2022', declaration: true, outDir: 'out', ...options }
  writeFileSync(join(app, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['all.ts', 'typed.ts'] }))
  expect(await run('node', [join(ROOT, 'node_modules/typescript/bin/tsc')], { cwd: app })).toBe('')
})

/** The values that each of these files declares, by its path in the package. */
function declaredValues(files) {
  const path = (file) => join(installed, file.replace(/\.js$/, '.d.ts'))
  const program = ts.createProgram(files.map(path), { module: ts.ModuleKind.NodeNext, noLib: true, types: [] })
  const checker = program.getTypeChecker()
  const isValue = (symbol) =>
    (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol).flags & ts.SymbolFlags.Value
  return files.map((file) => {
    const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path(file))))
    return exported
      .filter(isValue)
      .map(({ name }) => name)
      .sort()
  })
}

const buildUnder = (conditions, { builds }) => builds.find(({ condition }) => conditions.includes(condition)).file

test.each(['node', 'browser', 'react-native'])(
  'under "%s", every module exports what it declares',
  async (condition) => {
    const specifiers = JSON.stringify(modules.map(({ specifier }) => specifier))
    const script = `console.log(JSON.stringify(await Promise.all(${specifiers}.map((name) => import(name).then(Object.keys)))))`
    const exported = JSON.parse(await run('node', ['-C', condition, '--input-type=module', '-e', script], { cwd: app }))
    expect(exported).toEqual(
      declaredValues(modules.map((module) => buildUnder([condition, 'node', 'default'], module))),
    )
  },
)

test('every other export resolves to a file', async () => {
  const script = `for (const name of process.argv.slice(1)) console.log(fs.statSync(require.resolve(name)).size > 0)`
  const printed = await run('node', ['-e', script, ...assets.map(({ specifier }) => specifier)], { cwd: app })
  expect(printed.split('\n')).toEqual(assets.map(() => 'true'))
})

test('a page without a bundler loads every module that is meant for it', async () => {
  const files = modules
    .filter(({ specifier }) => !['haversack/server', 'haversack/react', 'haversack/vite'].includes(specifier))
    .map((module) => buildUnder(['browser', 'default'], module))
  const site = await serveFolder(installed, { '/index.html': '<!doctype html>' })
  onTestFinished(site.close)
  const browser = await chromium.launch(await launchOptions())
  onTestFinished(() => browser.close())
  const page = await browser.newPage()
  await page.goto(site.url)
  const exported = await page.evaluate(
    `Promise.all(${JSON.stringify(files)}.map((file) => import(file).then(Object.keys)))`,
  )
  expect(exported).toEqual(declaredValues(files))
})

test('the command line and the library work on Node', () => checkOnRuntime(app))

test('a Vite app builds, and keeps its data in Chromium', () => checkInChromium(app))
