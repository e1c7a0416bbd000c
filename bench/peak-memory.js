import { spawnSync } from 'node:child_process'

/**
 * Loaded ahead of the measured program. The operating system keeps the peak, so nothing is sampled. On Linux `maxRSS`
 * starts at the size of the parent process, which `VmHWM` does not.
 */
const REPORT_PEAK = `
  import { readFileSync, writeSync } from 'node:fs'
  process.on('exit', () => {
    const status = process.platform === 'linux' ? readFileSync('/proc/self/status', 'utf8') : ''
    writeSync(3, String(/VmHWM:\\s*(\\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS))
  })`

/** Runs Node in a process of its own. Gives its output, its time and its peak resident size. */
export function runMeasured(args, env = {}) {
  const began = performance.now()
  const { status, stdout, stderr, output } = spawnSync(
    process.execPath,
    ['--import', `data:text/javascript,${encodeURIComponent(REPORT_PEAK)}`, ...args],
    { env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe', 'pipe'], encoding: 'utf8' },
  )
  if (status !== 0) throw new Error(`A measured program failed: ${stderr}`)
  return { stdout, seconds: (performance.now() - began) / 1000, megabytes: (Number(output[3]) * 1024) / 1e6 }
}
