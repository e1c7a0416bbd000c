// Chromium, Firefox and WebKit behind one interface. Its names are Playwright's, so a test can run on either.

import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pageOn } from './engines/page.js'
import { startChromium, startFirefox } from './engines/puppeteer.js'
import { startWebKit } from './engines/webkit.js'

const STARTERS = { chromium: startChromium, firefox: startFirefox, webkit: startWebKit }

export const ENGINES = Object.keys(STARTERS)

/**
 * Starts a browser with a new profile on disk and its background networking off. `options` takes `prefs` for Firefox,
 * and `features` for WebKit.
 *
 * @example
 * const browser = await launchEngine('webkit')
 * onTestFinished(browser.close)
 * const page = await browser.newPage(site.url)
 * await page.evaluate((name) => localStorage.getItem(name), 'theme')
 */
export async function launchEngine(engine, options = {}) {
  if (!ENGINES.includes(engine)) throw new Error(`${engine} is none of ${ENGINES.join(', ')}.`)
  const profile = mkdtempSync(join(tmpdir(), 'haversack-profile-'))
  const start = () => STARTERS[engine](profile, options)
  let running = await start()
  return {
    engine,
    profile,
    get pid() {
      return running.pid
    },
    async newPage(url) {
      const page = pageOn(await running.newTab())
      if (url) await page.goto(url)
      return page
    },
    /** Quits, and starts again on the same profile with no page open. */
    async restart() {
      await running.quit()
      running = await start()
    },
    async close() {
      await running.quit()
      rmSync(profile, { recursive: true, force: true, maxRetries: 5 })
    },
  }
}
