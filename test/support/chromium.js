import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable']
/** Starts in a fifth of the time, but has no back-forward cache and cannot freeze a page. */
const SHELL = 'chromium-headless-shell'
const USUAL_PLACES = [
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
]

/** The copy from npm, with the system libraries that it carries for machines that lack them. Linux only. */
async function suppliedChromium() {
  if (process.platform !== 'linux') throw new Error('No Chrome was found. Install it, or set CHROME_PATH.')
  const env = { ...process.env }
  // The package unpacks its libraries only when it takes itself to be on AWS Lambda.
  process.env.AWS_EXECUTION_ENV = 'AWS_Lambda_nodejs20.x'
  const { default: chromium } = await import('@sparticuz/chromium')
  const options = { executablePath: await chromium.executablePath(), env: { ...process.env } }
  for (const name of Object.keys(process.env)) delete process.env[name]
  Object.assign(process.env, env)
  return options
}

/**
 * Playwright's options for CHROME_PATH, or else an installed Chrome, or else the one from npm ('supplied').
 * `whole` passes over the headless shell.
 */
export async function launchOptions({ whole = false } = {}) {
  const folders = (process.env.PATH ?? '').split(delimiter)
  const onPath = (whole ? NAMES : [SHELL, ...NAMES]).flatMap((name) => folders.map((folder) => join(folder, name)))
  const executablePath = process.env.CHROME_PATH ?? [...onPath, ...USUAL_PLACES].find(existsSync) ?? 'supplied'
  const browser = executablePath === 'supplied' ? await suppliedChromium() : { executablePath }
  return { ...browser, args: ['--disable-gpu', '--disable-quic'] }
}
