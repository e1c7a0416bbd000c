// Playwright drives only its own builds of Firefox, and turns Chromium's back-forward cache off.

import puppeteer from 'puppeteer-core'
import { launchOptions } from '../chromium.js'

/** Puppeteer turns most background networking off. Without DNS, the rest reaches nothing. */
const FIREFOX_PREFS = {
  'network.dns.disabled': true,
  'network.proxy.type': 0,
  'network.trr.mode': 5,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'dom.push.connection.enabled': false,
  'services.settings.server': 'data:,#remote-settings-dummy/v1',
}

async function start(options) {
  const browser = await puppeteer.launch({ timeout: 120_000, defaultViewport: null, networkEnabled: false, ...options })
  return {
    pid: browser.process().pid,
    async newTab() {
      // A window for each, since a tab in the background has slow timers.
      const page = await browser.newPage({ type: 'window' })
      return { run: (expression) => page.evaluate(expression), close: () => page.close() }
    },
    quit: () => browser.close(),
  }
}

export async function startChromium(profile) {
  const { args, ...options } = await launchOptions({ whole: true })
  const onlyLoopback = '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost'
  const sandbox = process.getuid?.() === 0 ? ['--no-sandbox'] : []
  return start({
    ...options,
    userDataDir: profile,
    args: [...args, ...sandbox, '--disable-component-update', onlyLoopback],
  })
}

export function startFirefox(profile, { prefs }) {
  return start({
    browser: 'firefox',
    executablePath: process.env.FIREFOX_PATH ?? '/usr/bin/firefox-esr',
    userDataDir: profile,
    extraPrefsFirefox: { ...FIREFOX_PREFS, ...prefs },
    env: { ...process.env, HOME: profile, MOZ_REMOTE_SETTINGS_DEVTOOLS: '1', MOZ_CRASHREPORTER_DISABLE: '1' },
  })
}
