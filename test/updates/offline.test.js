import { expect, test } from 'vitest'
import { newProfile } from './chromium.js'
import { until } from './helpers.js'
import { build, newSite } from './sites.js'

test('in Chromium the app installs, downloads an update, and starts it offline', async () => {
  const site = await newSite(build('one'))
  const page = await (await newProfile()).open(site.url)
  const starts = (name) => until(async () => expect(await page.evaluate('window.started')).toBe(name))
  await starts('one')
  site.publish(build('two'))
  expect((await page.evaluate('updater.check()')).status).toBe('ready')
  site.goOffline()
  await page.goto(`${site.url}/orders/7`)
  await starts('two')
  expect(await page.evaluate('updater.status()')).toMatchObject({ trial: false })
})
