import { spawn } from 'node:child_process'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { onTestFinished } from 'vitest'

export const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url))
export const EARTHQUAKES = fileURLToPath(
  new URL('../../node_modules/vega-datasets/data/earthquakes.json', import.meta.url),
)

export const jsonLines = (values) => values.map((value) => `${JSON.stringify(value)}\n`).join('')
export const parseLines = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line))

/** A directory of its own for one test, and ways to run the built CLI in it. */
export function workspace() {
  const directory = mkdtempSync(join(tmpdir(), 'haversack-cli-'))
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }))

  function launch(command, args, env) {
    const { HAVERSACK_PASSWORD, HAVERSACK_NEW_PASSWORD, ...inherited } = process.env
    // Detached, it has no terminal to ask for a password at, even when the tests run on one.
    const child = spawn(command, args, { cwd: directory, env: { ...inherited, ...env }, detached: true })
    const output = { stdout: '', stderr: '' }
    for (const name of ['stdout', 'stderr'])
      child[name].setEncoding('utf8').on('data', (text) => (output[name] += text))
    child.stdin.on('error', () => {})
    const done = new Promise((resolve) => child.on('close', (code, signal) => resolve({ code, signal, ...output })))
    onTestFinished(() => void child.kill('SIGKILL'))
    return { child, output, done }
  }

  const start = (args, env) => launch(process.execPath, [CLI, ...args], env)

  function run(args, { input, env } = {}) {
    const { child, done } = start(args, env)
    child.stdin.end(input)
    return done
  }

  async function ok(args, options) {
    const result = await run(args, options)
    if (result.code !== 0) throw new Error(`haversack ${args.join(' ')} gave ${result.code}: ${result.stderr}`)
    return result
  }

  return {
    directory,
    launch,
    start,
    run,
    ok,
    write: (name, content) => writeFileSync(join(directory, name), content),
    fill: (store, collection, documents, ...flags) =>
      ok(['import', store, collection, '-', ...flags], { input: jsonLines(documents) }),
    lines: async (args, options) => parseLines((await ok(args, options)).stdout),
    info: async (store, options) => JSON.parse((await ok(['info', store, '--json'], options)).stdout),
  }
}
