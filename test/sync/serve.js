import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'

/** Runs `haversack serve` on a free port. */
export async function serve({ data, database }, { args = [], env = {} } = {}) {
  const flags = ['--data', data, '--port', '0', ...(database ? ['--database', database] : []), ...args]
  const child = spawn(process.execPath, ['dist/cli.js', 'serve', ...flags], { env: { ...process.env, ...env } })
  const log = []
  createInterface(child.stderr).on('line', (line) => log.push(line) > 1000 && log.shift())
  const ended = once(child, 'close')
  const [url] = await Promise.race([once(createInterface(child.stdout), 'line'), ended.then(() => [])])
  if (!url) throw new Error(`The server did not start:\n${log.join('\n')}`)
  const stop = async (signal = 'SIGKILL') => {
    child.kill(signal)
    return (await ended)[0]
  }
  return { url, log, stop }
}
