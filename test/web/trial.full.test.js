import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { newBrowser } from './browser.js'

const OLD = [{ _id: 'a', name: 'unsynced' }]
const ENTERED = { _id: 'entered', title: 'in the trial' }

/** Runs in the page. The first release is the last good one, and whichever opens the store is the current one. */
async function install() {
  const { RELEASES } = await new Function('return import("/trial-app.js")')()
  globalThis.run = (release) => {
    const status = async () => ({ version: release, running: release, lastGood: 'one', confirmed: ['one'] })
    return openStore({ ...RELEASES[release], updater: { status, on: () => () => {} } })
  }
}

/** Runs in the page. A trial and its undoing, with the workers killed in place of one message to them. */
function tryUntil([fatalStep, entered]) {
  return new Promise((resolve, reject) => {
    const progress = { entered: false, done: false }
    const { postMessage } = Worker.prototype
    let steps = 0
    Worker.prototype.postMessage = function (...message) {
      if (++steps < fatalStep) return postMessage.apply(this, message)
      for (const worker of workers) worker.terminate()
      resolve({ ...progress })
    }
    const story = async () => {
      await run('two')
      await items.insert(entered)
      progress.entered = true
      await store.close()
      await run('one')
      resolve({ ...progress, done: true })
    }
    story().catch(reject)
  })
}

test('a kill at every step of a trial and of its undoing leaves the old data, and what was entered', async () => {
  const browser = await newBrowser()
  browser.site.pages['/trial-app.js'] = readFileSync(new URL('../sync/trial-app.js', import.meta.url))
  const page = await browser.tab(null)
  await page.evaluate(install)
  await page.evaluate(async (documents) => {
    await run('one')
    await items.insertMany(documents)
    await store.close()
  }, OLD)

  const outcomes = []
  for (let [fatalStep, done] = [1, false]; !done; fatalStep++) {
    const progress = await page.evaluate(tryUntil, [fatalStep, ENTERED])
    done = progress.done
    await page.reload()
    await page.evaluate(install)
    const { salvaged, ...found } = await page.evaluate(async () => {
      await run('one')
      const entries = await store.salvaged()
      for (const entry of entries) await store.dismiss(entry)
      const pending = (await items.pending()).map(({ id }) => id)
      const state = { documents: await items.find(), pending, problems: await store.check() }
      await store.close()
      return { ...state, salvaged: entries.map(({ doc }) => doc) }
    })
    expect({ ...found, salvaged }, `step ${fatalStep}`).toEqual({
      documents: OLD,
      pending: ['a'],
      problems: [],
      salvaged: progress.entered ? [ENTERED] : [],
    })
    outcomes.push(salvaged.length)
  }
  expect([...new Set(outcomes)]).toEqual([0, 1])
  expect(outcomes.length).toBeGreaterThan(40)
}, 900_000)
