import { join } from 'node:path'
import { chromium } from 'playwright'
import { expect, onTestFinished, test, vi } from 'vitest'
import { manifest, ROOT } from '../../scripts/entries.js'
import { workspace } from '../cli/helpers.js'
import { launchOptions } from '../support/chromium.js'

const WAIT = { timeout: 120_000 }

/** The file that an npm script ends by running. The script itself would build again. */
const fileOf = (script) => join(ROOT, manifest.scripts[script].split(' ').at(-1))

test('the Node script queries the earthquakes, and leaves a store that the commands it prints can read', async () => {
  const space = workspace()
  const tsx = join(ROOT, 'node_modules/tsx/dist/cli.mjs')
  const { code, stdout, stderr } = await space.launch(process.execPath, [tsx, fileOf('example:earthquakes')]).done
  expect(code, stderr).toBe(0)
  expect(stdout).toContain('Imported 1707 earthquakes')
  expect(stdout).toMatch(/through the index on properties\.mag:\n {2}M 6\.4 .* Hualian, Taiwan/)

  const commands = stdout.split('command line:\n')[1].replaceAll('npx haversack', '"$0" "$1"')
  const shell = await space.launch('bash', ['-ec', commands, process.execPath, join(ROOT, 'dist/cli.js')]).done
  expect(shell.code, shell.stderr).toBe(0)
  expect(shell.stdout.trim().split('\n')).toHaveLength(5 + 3)
})

test('the JSONStore page adds and finds people, and has them after a reload', async () => {
  const { output } = workspace().launch(process.execPath, [fileOf('example:jsonstore')], { PORT: '0' })
  const browser = await chromium.launch(await launchOptions())
  onTestFinished(() => browser.close())
  const page = await browser.newPage()
  const shows = (names) => expect.poll(() => page.getByRole('listitem').allTextContents(), WAIT).toEqual(names)
  await vi.waitFor(() => expect(output.stdout).toMatch(/^http:.*\n/), WAIT)
  await page.goto(output.stdout.trim())

  for (const name of ['Ada', '<b>Alan</b>']) {
    await page.getByLabel('Name').fill(name, WAIT)
    await page.keyboard.press('Enter')
  }
  await shows(['Ada', '<b>Alan</b>'])
  await page.reload()
  await shows(['Ada', '<b>Alan</b>'])
  await page.getByLabel('Find').fill('ad')
  await shows(['Ada'])
  expect(await page.locator('[role=alert]').textContent()).toBe('')
})
