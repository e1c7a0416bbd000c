import { chromium } from 'playwright'
import { afterAll, expect, onTestFinished } from 'vitest'
import { launchOptions } from '../support/chromium.js'
import { until } from './helpers.js'

const browser = await chromium.launch(await launchOptions())
afterAll(() => browser.close())

export async function newProfile() {
  const context = await browser.newContext()
  onTestFinished(() => context.close())
  async function open(url) {
    const page = await context.newPage()
    await page.goto(url)
    return page
  }
  return { context, open }
}

/** Waits for a title, through any number of page loads. */
export const shows = (page, title) => until(async () => expect(await page.title()).toBe(title))

/** Playwright keeps every page visible, so a test says for itself when one is not. */
export const setHidden = (page, hidden) =>
  page.evaluate((value) => {
    Object.defineProperty(document, 'hidden', { value, configurable: true })
    Object.defineProperty(document, 'visibilityState', { value: value ? 'hidden' : 'visible', configurable: true })
    document.dispatchEvent(new Event('visibilitychange'))
  }, hidden)
