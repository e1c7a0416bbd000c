import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { launchOptions } from './chromium.js'

const FLAGS = [
  '--headless',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  // These load pages of the browser's own in the first seconds, which disturbs measurements.
  '--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup',
  '--remote-debugging-pipe',
]

/**
 * Chromium with a profile on disk, over its bare protocol. Playwright makes every page believe it is in front, so that
 * none can freeze, and holds up each new worker until it has attached to it.
 */
export async function bareChromium(profile = mkdtempSync(join(tmpdir(), 'haversack-profile-'))) {
  const { executablePath, args, env } = await launchOptions({ whole: true })
  const flags = [...args, ...FLAGS, `--user-data-dir=${profile}`, ...(process.getuid?.() === 0 ? ['--no-sandbox'] : [])]
  const stdio = ['ignore', 'ignore', 'ignore', 'pipe', 'pipe']
  const child = spawn(executablePath, [...flags, 'about:blank'], { env, stdio })
  const answers = []
  const send = (method, params, sessionId) =>
    new Promise((resolve) =>
      child.stdio[3].write(`${JSON.stringify({ id: answers.push(resolve), method, params, sessionId })}\0`),
    )
  let rest = ''
  child.stdio[4].setEncoding('utf8').on('data', (text) => {
    const messages = (rest + text).split('\0')
    rest = messages.pop()
    for (const { id, result, error } of messages.map((message) => JSON.parse(message)))
      answers[id - 1]?.(result ?? { error })
  })
  const quit = () => {
    send('Browser.close')
    return once(child, 'exit')
  }

  return {
    send,
    /** Resolves once the page and its scripts have loaded. */
    async tab(url) {
      const { targetId } = await send('Target.createTarget', { url: 'about:blank' })
      const { sessionId } = await send('Target.attachToTarget', { targetId, flatten: true })
      const toTab = (method, params) => send(method, params, sessionId)
      const run = async (expression) => {
        const answer = await toTab('Runtime.evaluate', { expression, awaitPromise: true, returnByValue: true })
        const failure = answer.error?.message ?? answer.exceptionDetails?.exception.description
        if (failure) throw new Error(failure)
        return answer.result.value
      }
      await toTab('Page.navigate', { url })
      await run("document.readyState === 'complete' || new Promise((done) => addEventListener('load', () => done()))")
      return { run, send: toTab, close: () => send('Target.closeTarget', { targetId }) }
    },
    /** Ends this browser, and gives a new one on its profile. */
    restart: () => quit().then(() => bareChromium(profile)),
    async close() {
      await quit()
      rmSync(profile, { recursive: true, force: true, maxRetries: 5 })
    },
  }
}
