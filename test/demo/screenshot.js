// Retakes docs/images/demo.png from the real demo. Run `npm run setup` and `npm run build` first.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { chromium } from 'playwright'
import { launchOptions } from '../support/chromium.js'
import { button, edit, npmRun, openWindow } from './demo.js'

const browser = await chromium.launch(await launchOptions())
const data = mkdtempSync(join(tmpdir(), 'haversack-demo-'))
const server = npmRun('start', '--data', data, '--port', '0')
try {
  const device = await browser.newContext({ viewport: { width: 1280, height: 760 } })
  const south = await openWindow(device, await server.url, 'South rep')
  const north = await openWindow(device, await server.url, 'North rep')
  const workOffline = north.getByRole('switch', { name: 'Work offline' })

  await workOffline.click()
  await edit(north, 'Alder Glassworks', { Notes: 'Ordered forty crates for May.' })
  await edit(south, 'Alder Glassworks', { Notes: 'Wants the order moved to June.' })
  await south.getByText('Nothing is waiting to be sent.').waitFor()
  await workOffline.click()
  await north.getByRole('article').waitFor()

  await workOffline.click()
  await edit(north, 'Basalt Ceramics', { 'Yearly value (€)': '72000' })
  await edit(north, 'Alder Roasters', { Notes: 'Visited the roastery. No signal in the cellar, so noted it here.' })
  await npmRun('release:good', '--data', data).ended
  await button(north, 'Restart to update').waitFor()
  await north.screenshot({ path: fileURLToPath(new URL('../../docs/images/demo.png', import.meta.url)) })
} finally {
  await Promise.all([browser.close(), server.stop()])
  rmSync(data, { recursive: true })
}
