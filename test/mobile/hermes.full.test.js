import { execFile } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { runInNewContext } from 'node:vm'
import { transformAsync } from '@babel/core'
import * as opSqlite from '@op-engineering/op-sqlite'
import { build } from 'esbuild'
import { expect, test } from 'vitest'
import { newFolder } from './platforms/phone.js'

const require = createRequire(import.meta.url)
const BINARIES = { linux: 'linux64-bin', darwin: 'osx-bin', win32: 'win64-bin' }
const run = (tool, ...args) =>
  promisify(execFile)(
    join(require.resolve('hermes-engine-cli/package.json'), '..', BINARIES[process.platform], tool),
    args,
  )

async function bundle() {
  const { outputFiles } = await build({
    entryPoints: ['test/mobile/programs/on-hermes.js'],
    bundle: true,
    write: false,
    platform: 'neutral',
    mainFields: ['module', 'main'],
    conditions: ['react-native'],
    external: ['react'],
    format: 'iife',
    // The package says that none of its files has side effects, but the polyfills have.
    ignoreAnnotations: true,
  })
  return outputFiles[0].text
}

/** Hermes has no SQLite here, so the app runs on V8 first, and the plugin's answers are played back to it. */
async function record(code) {
  const calls = []
  const open = ({ name }) => {
    const database = opSqlite.open({ name, location: directory })
    const recorded = (method) => async (sql, params) => {
      const call = { sql, params }
      calls.push(call)
      return Object.assign(
        call,
        await database[method](sql, params).then(
          (answer) => ({ answer }),
          ({ message }) => ({ message }),
        ),
      )
    }
    return { call: (method, sql, params) => recorded(method)(sql, params), close: () => database.close() }
  }
  const directory = newFolder()
  const printed = await new Promise((print) =>
    runInNewContext(code, { print, open, setTimeout, clearTimeout, require }),
  )
  return { calls, printed }
}

test("the bundle compiles to Hermes bytecode after React Native's Babel preset, and runs as on V8", async () => {
  const source = await bundle()
  const { calls, printed } = await record(source)
  expect(JSON.parse(printed)).toEqual({
    found: ['b', 'a'],
    searched: ['a'],
    iterated: ['a', 'b', '\ufeffc'],
    refused: 'DUPLICATE_ID',
    exports: expect.arrayContaining(['startSync', 'expoSqliteDriver']),
  })

  const { code } = await transformAsync(source, {
    filename: 'app.js',
    configFile: false,
    babelrc: false,
    sourceType: 'script',
    compact: false,
    presets: [
      [
        'module:@react-native/babel-preset',
        { dev: false, enableBabelRuntime: false, unstable_transformProfile: 'default' },
      ],
    ],
  })
  const [script, bytecode] = ['app.js', 'app.hbc'].map((name) => join(newFolder(), name))
  writeFileSync(script, `var recorded = ${JSON.stringify(calls)}; function require() { return {} }\n${code}`)
  await run('hermesc', '-w', '-emit-binary', '-out', bytecode, script)
  expect((await run('hermes', bytecode)).stdout.trim()).toBe(printed)
})
