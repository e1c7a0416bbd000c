// Serves an app of test/package/frameworks, and visits it.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { chromium } from 'playwright'
import { launchOptions } from '../../support/chromium.js'
import { serveFolder } from '../../support/static-server.js'
import { userEnv } from '../app.js'

/** A development server compiles at the first request. */
const TIMEOUT = 600_000
const BOTH_VISITS = ['visits: 1', 'visits: 2']

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return String(port)
}

/** Runs a server while `use(url)` does. `$PORT` in its command stands for a free port. */
export async function withServer({ cwd, node, env }, command, use) {
  const PORT = await freePort()
  const url = `http://localhost:${PORT}`
  const [program, ...args] = command.replace('$PORT', PORT).split(' ')
  const loopback = { PORT, HOST: 'localhost', HOSTNAME: 'localhost', ORIGIN: url }
  // In a group of its own, so that what it starts ends with it.
  const child = spawn(program, args, { cwd, env: userEnv(node, { ...loopback, ...env }), detached: true })
  const closed = once(child, 'close')
  let output = ''
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text))
  const isRunning = () => child.exitCode === null && child.signalCode === null
  try {
    const signal = AbortSignal.timeout(TIMEOUT)
    while (
      !(await fetch(url, { signal }).then(
        ({ status }) => status !== 503,
        () => false,
      ))
    ) {
      assert(isRunning() && !signal.aborted, `${command} did not start`)
      await sleep(500)
    }
    return await use(url)
  } catch (error) {
    error.stack += `\n${output}`
    throw error
  } finally {
    if (isRunning()) process.kill(-child.pid, 'SIGKILL')
    await closed
  }
}

export async function withFolder(folder, use) {
  const site = await serveFolder(folder)
  return use(site.url).finally(site.close)
}

/** What the page shows at each of some visits in one profile. */
export async function pageResults(url, visits) {
  const browser = await chromium.launch(await launchOptions())
  try {
    const page = await browser.newPage()
    page.setDefaultTimeout(TIMEOUT)
    const crashed = new Promise((_, reject) => page.on('pageerror', reject))
    crashed.catch(() => {})
    const results = []
    while (results.length < visits) {
      await page.goto(url)
      const shown = await Promise.race([page.waitForFunction(() => document.body.dataset.result), crashed])
      results.push(await shown.jsonValue())
    }
    return results
  } finally {
    await browser.close()
  }
}

export async function routeResult(url) {
  const request = { method: 'POST', headers: { origin: url }, signal: AbortSignal.timeout(TIMEOUT) }
  return (await fetch(`${url}/visit`, request)).text()
}

export const checkPage = async (url) => assert.deepEqual(await pageResults(url, 2), BOTH_VISITS)
export const checkRoute = async (url) => assert.deepEqual([await routeResult(url), await routeResult(url)], BOTH_VISITS)

export async function checkPageAndRoute(url) {
  await checkRoute(url)
  await checkPage(url)
}
