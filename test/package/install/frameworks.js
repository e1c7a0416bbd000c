// Each framework's smallest app, in a real browser and on its real server.
import assert from 'node:assert/strict'
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from '../../../scripts/entries.js'
import { run } from '../app.js'
import { checkPage, checkPageAndRoute, checkRoute, pageResults, routeResult, withFolder, withServer } from './visits.js'

const APPS = join(ROOT, 'test/package/frameworks')
const env = {
  CI: '1',
  NG_CLI_ANALYTICS: 'false',
  NEXT_TELEMETRY_DISABLED: '1',
  NUXT_TELEMETRY_DISABLED: '1',
  EXPO_NO_TELEMETRY: '1',
  EXPO_OFFLINE: '1',
}

const ANGULAR = ['core', 'common', 'compiler', 'compiler-cli', 'platform-browser', 'build', 'cli']
const NEXT = ['next@16', 'react', 'react-dom']
const EXPO = ['expo@59', 'react', 'react-dom', 'react-native-web']
const PACKAGES = {
  'angular-21': ANGULAR.map((name) => `@angular/${name}@21`),
  'angular-22': ANGULAR.map((name) => `@angular/${name}@22`),
  next: NEXT,
  'next-node-20': NEXT,
  expo: EXPO,
  'expo-router': [...EXPO, 'expo-router@59'],
  sveltekit: ['@sveltejs/kit@3', '@sveltejs/adapter-node', '@sveltejs/vite-plugin-svelte', 'svelte', 'vite'],
  nuxt: ['nuxt@4'],
  plain: ['webpack@5', 'webpack-cli'],
}

/** What three of them need. The error and the manual must both give it. */
const LINES = {
  angular: '{ "glob": "{worker.js,sqlite.wasm}", "input": "node_modules/haversack/dist" }',
  expo: "import 'haversack/inline-wasm'",
  next: "outputFileTracingIncludes: { '/*': ['node_modules/{better-sqlite3-multiple-ciphers*,bindings,file-uri-to-path}/**/*.{js,json,node}'] }",
}

function assertGives(result, line) {
  assert(result.startsWith('failed: ') && result.includes(line), `The error does not give ${line}: ${result}`)
  assert(readFileSync(join(ROOT, 'docs/frameworks.md'), 'utf8').includes(line), `The manual does not give ${line}`)
}

const checkPageGives = (line) => async (url) => assertGives((await pageResults(url, 1))[0], line)

/** The installed app, with its sources as they are in the checkout and no data. */
async function appOf(workspace, name, runtime) {
  const { cwd, node } = await workspace.project(name, PACKAGES[name], runtime)
  cpSync(join(APPS, name.replace(/(-node)?-\d+$/, '')), cwd, { recursive: true })
  cpSync(join(APPS, 'count.js'), join(cwd, 'count.js'))
  const path = (file) => join(cwd, file)
  const remove = (file) => rmSync(path(file), { recursive: true, force: true })
  remove('data')
  return {
    cwd,
    node,
    env,
    path,
    remove,
    edit: (file, from, to) => writeFileSync(path(file), readFileSync(path(file), 'utf8').replace(from, to)),
    run: (command) => run('npx', ['--no', '--', ...command.split(' ')], { cwd, node, env }),
  }
}

function angularCases(name) {
  async function angularApp(workspace, assets) {
    const app = await appOf(workspace, name)
    app.edit('angular.json', '"assets": []', `"assets": [${assets}]`)
    app.remove('.angular/cache')
    return app
  }
  const serve = (app, check) => withServer(app, 'npx ng serve --port $PORT', check)
  async function build(app, check) {
    await app.run('ng build')
    await withFolder(app.path('dist/app/browser'), check)
  }
  return {
    [`${name}:serve`]: async (workspace) => serve(await angularApp(workspace, LINES.angular), checkPage),
    [`${name}:build`]: async (workspace) => build(await angularApp(workspace, LINES.angular), checkPage),
    // Each in the place where it fails without the line.
    async [`${name}:error`](workspace) {
      const use = name === 'angular-21' ? serve : build
      await use(await angularApp(workspace, ''), checkPageGives(LINES.angular))
    },
  }
}

const nextBuild = (flags) => async (workspace) => {
  const app = await appOf(workspace, 'next')
  await app.run(`next build ${flags}`)
  await withServer(app, 'npx next start --hostname localhost', checkPageAndRoute)
}

async function checkNextStandalone(workspace, line, check) {
  const app = await appOf(workspace, 'next')
  app.edit('next.config.mjs', 'default {', `default { output: 'standalone', ${line}`)
  await app.run('next build')
  // Moved, so that the app's own node_modules is out of its reach.
  const deployed = { ...app, cwd: workspace.empty('deployed') }
  cpSync(app.path('.next/standalone'), deployed.cwd, { recursive: true, verbatimSymlinks: true })
  await withServer(deployed, 'node server.js', check)
}

async function configuredExpo(workspace) {
  const app = await appOf(workspace, 'expo')
  app.edit('index.js', /^/, `${LINES.expo}\n`)
  return app
}

async function checkExpoExport(app, check) {
  await app.run('expo export --platform web --max-workers 1')
  await withFolder(app.path('dist'), check)
}

export const frameworkCases = {
  ...angularCases('angular-21'),
  ...angularCases('angular-22'),

  'next:dev': async (workspace) =>
    withServer(await appOf(workspace, 'next'), 'npx next dev --hostname localhost', checkPageAndRoute),
  'next:build': nextBuild('--turbopack'),
  'next:webpack': nextBuild('--webpack'),

  'next:standalone': (workspace) => checkNextStandalone(workspace, LINES.next, checkRoute),
  'next:error': (workspace) =>
    checkNextStandalone(workspace, '', async (url) => assertGives(await routeResult(url), LINES.next)),

  /** With release 12 of the binding, and without 13. */
  async 'next:node-20'(workspace) {
    const app = await appOf(workspace, 'next-node-20', 'node-20')
    await workspace.addBinaryOf12(app.cwd)
    await app.run('next build')
    await withServer(app, 'npx next start --hostname localhost', checkRoute)
  },

  'expo:start': async (workspace) =>
    withServer(await configuredExpo(workspace), 'npx expo start --localhost --port $PORT --max-workers 1', checkPage),
  'expo:export': async (workspace) => checkExpoExport(await configuredExpo(workspace), checkPage),
  'expo:error': async (workspace) => checkExpoExport(await appOf(workspace, 'expo'), checkPageGives(LINES.expo)),
  /** As in Expo's template, each page is also rendered ahead of time. The wasm is loaded on demand. */
  async 'expo:router'(workspace) {
    const app = await appOf(workspace, 'expo-router')
    await run('npm', ['pkg', 'set', 'main=expo-router/entry'], app)
    await checkExpoExport(app, checkPage)
  },

  async sveltekit(workspace) {
    const app = await appOf(workspace, 'sveltekit')
    await app.run('vite build')
    await withServer(app, 'node build', checkPageAndRoute)
  },

  async nuxt(workspace) {
    const app = await appOf(workspace, 'nuxt')
    await app.run('nuxt build')
    const deployed = { ...app, cwd: workspace.empty('deployed') }
    cpSync(app.path('.output'), deployed.cwd, { recursive: true, verbatimSymlinks: true })
    await withServer(deployed, 'node server/index.mjs', checkPageAndRoute)
  },

  async webpack(workspace) {
    const app = await appOf(workspace, 'plain')
    await app.run('webpack ./main.js --mode production --output-path dist')
    app.edit('index.html', './main.js', './dist/main.js')
    app.edit('index.html', /<script type="importmap">.*?<\/script>/s, '')
    app.edit('index.html', 'type="module"', 'defer')
    await withFolder(app.cwd, checkPage)
  },

  'no-bundler': async (workspace) => withFolder((await appOf(workspace, 'plain')).cwd, checkPage),
}
