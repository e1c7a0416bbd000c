import { expect, test } from 'vitest'
import { cordovaApps } from './cordova-app.js'

const install = cordovaApps()
const init = () => JSONStore.init({ people: {} }).catch(({ err, res }) => `${err} ${res.message}`)

test('without the plugin, the Cordova driver says so and makes no store in the browser', async () => {
  const { launch } = await install()
  expect(await launch('native', init)).toMatch(/^-1 .*Install cordova-sqlcipher-adapter/)
  expect(await launch('browser', () => JSONStore.fileInfo())).toEqual([])
})

test('the Cordova driver refuses a misspelt option, and does not wait for deviceready for ever', async () => {
  const { page, launch } = await install()
  await page.clock.install()
  await expect(launch('no-cordova', () => JSONStore.cordovaDriver({ plugins: {} }))).rejects.toThrow('plugins')
  const outcome = page.evaluate(init)
  await page.evaluate(() => {})
  await page.clock.fastForward(31_000)
  expect(await outcome).toMatch(/^-1 .*deviceready/)
})
