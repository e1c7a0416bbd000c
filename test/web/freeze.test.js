import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { launchOptions } from '../support/chromium.js'
import { serveFolder } from '../support/static-server.js'
import { PAGE } from './browser.js'

/** Chromium over its bare protocol. Playwright makes every page believe it is in front, and then none can freeze. */
async function bareBrowser() {
  const site = await serveFolder('dist', { '/index.html': PAGE })
  const profile = mkdtempSync(join(tmpdir(), 'haversack-profile-'))
  const { executablePath, args, env } = await launchOptions()
  const flags = [
    '--headless',
    '--no-first-run',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
  ]
  if (process.getuid?.() === 0) flags.push('--no-sandbox')
  const child = spawn(
    executablePath,
    [...args, ...flags, `--user-data-dir=${profile}`, '--remote-debugging-pipe', 'about:blank'],
    {
      env,
      stdio: ['ignore', 'ignore', 'ignore', 'pipe', 'pipe'],
    },
  )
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
  onTestFinished(async () => {
    send('Browser.close')
    await once(child, 'exit')
    site.close()
    rmSync(profile, { recursive: true, force: true, maxRetries: 5 })
  })

  return async function tab(options) {
    const { targetId } = await send('Target.createTarget', { url: site.url })
    const { sessionId } = await send('Target.attachToTarget', { targetId, flatten: true })
    const run = async (expression) =>
      (await send('Runtime.evaluate', { expression, awaitPromise: true, returnByValue: true }, sessionId)).result?.value
    await vi.waitFor(async () => expect(await run('typeof openStore')).toBe('function'), { timeout: 60_000 })
    expect(await run(`outcome(openStore(${JSON.stringify(options)}))`)).toBe('ok')
    return { run, setState: (state) => send('Page.setWebLifecycleState', { state }, sessionId) }
  }
}

test.each(['opfs', 'indexeddb'])(
  'on %s, another tab takes over from an owner that is frozen in a transaction',
  async (backend) => {
    const tab = await bareBrowser()
    const owner = await tab({ backend })
    await owner.run(`new Promise((written) => {
    document.addEventListener('freeze', () => { globalThis.wasFrozen = true })
    globalThis.stalled = outcome(store.transaction(async (tx) => {
      await tx.collection('items').insert({ _id: 'uncommitted' })
      await new Promise((resolve) => written(void (globalThis.finish = resolve)))
    }))
  })`)
    await owner.setState('frozen')

    const other = await tab({})
    expect(await other.run("outcome(items.insert({ _id: 'other' }))")).toBe('ok')
    await owner.setState('active')
    expect(await owner.run('finish() ?? stalled')).toBe('TRANSACTION_INTERRUPTED')
    expect(await owner.run("items.insert({ _id: 'thawed' }).then(() => wasFrozen)")).toBe(true)
    expect(await other.run('items.find()')).toEqual([{ _id: 'other' }, { _id: 'thawed' }])
  },
)
