// Runs the benchmarks one after the other, each in a process of its own. Name some to run only those.
import { spawnSync } from 'node:child_process'
import { cpus, totalmem } from 'node:os'
import { fileURLToPath } from 'node:url'

const BENCHMARKS = ['store', 'memory', 'browser', 'jsonstore', 'localdb', 'updates', 'sync']

const chosen = process.argv.length > 2 ? process.argv.slice(2) : BENCHMARKS
const unknown = chosen.find((name) => !BENCHMARKS.includes(name))
if (unknown) {
  console.error(`There is no benchmark "${unknown}". Choose from ${BENCHMARKS.join(', ')}.`)
  process.exit(2)
}

console.log(
  `Node ${process.versions.node}, ${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB\n`,
)
for (const name of chosen) {
  console.log(`## ${name}\n`)
  const script = fileURLToPath(new URL(`${name}.js`, import.meta.url))
  if (spawnSync(process.execPath, [script], { stdio: 'inherit' }).status !== 0) process.exitCode = 1
}
