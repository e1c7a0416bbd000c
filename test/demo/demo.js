// Runs the demo by the scripts of package.json, and works its pages as a person would.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

const root = fileURLToPath(new URL('../..', import.meta.url))
const { scripts } = JSON.parse(readFileSync(`${root}package.json`, 'utf8'))

export const PASSWORD = 'correct horse battery staple'

/** Only the last command of a script: what precedes it would rebuild dist/ under the other tests. */
export function npmRun(script, ...args) {
  const [, ...command] = scripts[script].split('&&').at(-1).trim().split(' ')
  const child = spawn(process.execPath, [...command, ...args], { cwd: root, stdio: ['ignore', 'pipe', 'pipe'] })
  let output = ''
  const ended = once(child, 'close').then(([code]) => ({ code, output }))
  const url = new Promise((resolve, reject) => {
    const read = (text) => {
      output += text
      const found = /running at (\S+)\n/.exec(output)
      if (found) resolve(found[1])
    }
    child.stdout.on('data', read)
    child.stderr.on('data', read)
    ended.then(() => reject(new Error(`It ended with no URL: ${output}`)))
  })
  url.catch(() => {})
  function stop(signal = 'SIGINT') {
    child.kill(signal)
    return ended
  }
  return { url, ended, stop }
}

export const button = (page, name) => page.getByRole('button', { name, exact: true })
export const field = (page, name) => page.getByLabel(name, { exact: true })
export const rows = (page) => page.getByRole('region', { name: 'Accounts' }).getByRole('listitem')

export async function unlock(page, user, password = PASSWORD) {
  await page.getByRole('radio', { name: user }).check()
  await page.getByLabel('password').fill(password)
  await page.keyboard.press('Enter')
}

export async function openWindow(context, url, user) {
  const page = await context.newPage()
  await page.goto(url)
  await unlock(page, user)
  await rows(page).first().waitFor()
  return page
}

export async function openAccount(page, name) {
  await rows(page).getByRole('link', { name }).click()
  await page.getByRole('heading', { name, level: 2 }).waitFor()
}

export async function edit(page, name, values) {
  await openAccount(page, name)
  for (const [label, value] of Object.entries(values)) await field(page, label).fill(value)
  await button(page, 'Save').click()
  await page.getByText('Saved on this device', { exact: true }).waitFor()
}
