// Runs the benchmarks one after the other, each in a process of its own. Name some to run only those.
import { spawnSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { hardware } from './report.js'
import { writing } from './settings.js'

const BENCHMARKS = [
  'store',
  'growth',
  'operators',
  'live',
  'lateness',
  'browser',
  'jsonstore',
  'localdb',
  'updates',
  'sync',
]

const named = process.argv.slice(2).filter((argument) => argument !== '--write')
const unknown = named.find((name) => !BENCHMARKS.includes(name))
if (unknown) {
  console.error(`There is no benchmark "${unknown}". Choose from ${BENCHMARKS.join(', ')}.`)
  process.exit(2)
}

console.log(`${hardware()}\n`)
for (const name of named.length > 0 ? named : BENCHMARKS) {
  console.log(`## ${name}\n`)
  const script = fileURLToPath(new URL(`${name}.js`, import.meta.url))
  const { status } = spawnSync(process.execPath, [script, ...(writing ? ['--write'] : [])], { stdio: 'inherit' })
  if (status !== 0) process.exitCode = 1
}
