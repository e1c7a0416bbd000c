import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { onTestFinished } from 'vitest'

/** Runs a program of test/node/programs. `shell` is a line for bash to run first, such as a ulimit. */
export function start(program, args, { shell = ':', env = {} } = {}) {
  const script = fileURLToPath(new URL(`../node/programs/${program}.js`, import.meta.url))
  const child = spawn('bash', ['-c', `${shell}; exec "$@"`, 'bash', process.execPath, script, ...args], {
    env: { ...process.env, ...env },
    stdio: ['pipe', 'pipe', 'inherit'],
  })
  const lines = []
  const reader = createInterface(child.stdout).on('line', (line) => lines.push(line))
  const ended = once(child, 'close')
  const kill = async () => {
    child.kill('SIGKILL')
    await ended
    return lines
  }
  onTestFinished(kill)
  return {
    child,
    kill,
    finished: () => ended.then(() => lines),
    /** Resolves once the program has printed `count` lines. */
    async printed(count) {
      const early = ended.then(
        () => lines.length < count && Promise.reject(new Error(`${program} ended early: ${lines}`)),
      )
      early.catch(() => {})
      while (lines.length < count) await Promise.race([once(reader, 'line'), early])
    },
  }
}
