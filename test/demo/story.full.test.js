// One story, told in order: each test goes on from where the last one left the server and the windows.
import { once } from 'node:events'
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs'
import { createServer, get } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { chromium } from 'playwright'
import { expect as expectPage } from 'playwright/test'
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest'
import { launchOptions } from '../support/chromium.js'
import { button, edit, field, npmRun, openAccount, openWindow, PASSWORD, rows, unlock } from './demo.js'

const TIMEOUT = 90_000
const see = expectPage.configure({ timeout: TIMEOUT })
const data = mkdtempSync(join(tmpdir(), 'haversack-demo-'))
const pageErrors = []
let browser, server, url
/** `north` and `twin` are two windows of one user on one device. `south` is another user, on another. */
let device, north, twin, south

const start = (port) => npmRun('start', '--data', data, '--port', String(port))
const header = (page) => page.getByRole('banner')
const notices = (page) => page.getByRole('region', { name: 'Updates' })
const pending = (page) => page.getByRole('list', { name: 'Pending changes' }).getByRole('listitem')
const row = (page, name) => rows(page).filter({ hasText: name })
const synced = (page) => see(header(page).getByRole('status')).toHaveText('Synced')
const tickets = (page) => page.evaluate(() => sessionStorage.length)

async function newDevice() {
  const context = await browser.newContext({ viewport: { width: 1280, height: 800 } })
  context.setDefaultTimeout(TIMEOUT)
  context.on('weberror', (error) => pageErrors.push(error.error().message))
  return context
}

async function publish(kind) {
  const { code, output } = await npmRun(`release:${kind}`, '--data', data).ended
  expect(code, output).toBe(0)
}

beforeAll(async () => {
  server = start(0)
  browser = await chromium.launch(await launchOptions())
  url = await server.url
  device = await newDevice()
})

afterEach(() => expect(pageErrors.splice(0)).toEqual([]))

afterAll(async () => {
  await Promise.all([browser?.close(), server?.stop()])
  rmSync(data, { recursive: true, force: true })
})

test('a newcomer makes a store, searches and edits, by keyboard alone', async () => {
  north = await device.newPage()
  const { keyboard } = north
  await north.goto(url)
  await see(field(north, 'Choose a password')).toBeFocused()
  await keyboard.type(PASSWORD)
  await keyboard.press('Enter')
  await see(north.getByText('120 accounts · generated sample data')).toBeVisible()

  for (const stop of ['Synced', 'Lock', 'New account']) {
    await keyboard.press('Tab')
    await see(north.locator(':focus-visible')).toHaveText(stop)
  }
  await keyboard.press('Tab')
  await keyboard.type('bak ald')
  await see(rows(north)).toHaveText([/Alder Bakeries/])
  await keyboard.press('ArrowDown')
  await keyboard.press('Enter')
  await see(north.getByRole('heading', { name: 'Alder Bakeries' })).toBeFocused()
  await keyboard.press('Tab')
  await keyboard.press('Tab')
  await keyboard.type('Tromsø')
  await keyboard.press('Enter')
  await see(rows(north)).toHaveText([/Tromsø/])
  await keyboard.press('Escape')
  await see(rows(north).getByRole('link')).toBeFocused()
  await field(north, 'Search').fill('')
  await synced(north)
})

test('a second window follows, of the same user and of another', async () => {
  ;[twin, south] = await Promise.all([
    openWindow(device, url, 'North rep'),
    openWindow(await newDevice(), url, 'South rep'),
  ])
  await edit(south, 'Basalt Ceramics', { City: 'Lucca' })
  for (const page of [north, twin]) await see(row(page, 'Basalt Ceramics')).toContainText('Lucca')
  await see(row(south, 'Alder Bakeries')).toContainText('Tromsø')
})

test('locking closes every window of the user, and keeps what was being typed', async () => {
  await openAccount(north, 'Cobalt Cycles')
  await field(north, 'Notes').fill('Half a thought')
  await button(north, 'Lock').click()
  for (const page of [north, twin]) await see(button(page, 'Unlock')).toBeVisible()
  await unlock(north, 'North rep', 'a wrong one')
  await see(north.getByText('That is not this store’s password.')).toBeVisible()
  await Promise.all([unlock(north, 'North rep'), unlock(twin, 'North rep')])
  await openAccount(north, 'Cobalt Cycles')
  await see(field(north, 'Notes')).toHaveValue('Half a thought')
  await button(north, 'Discard').click()
  await see(rows(twin)).toHaveCount(120)
})

test('a forgotten password can be got past by erasing the store', async () => {
  await button(south, 'Lock').click()
  await button(south, 'Unlock').waitFor()
  await unlock(south, 'South rep', 'forgotten')
  await button(south, 'Erase this store').click()
  await button(south.getByRole('dialog'), 'Erase this store').click()
  await button(south, 'Create store').waitFor()
  await unlock(south, 'South rep')
  await see(row(south, 'Basalt Ceramics')).toContainText('Lucca')
})

test('with the network cut it starts, and keeps new, edited and deleted accounts pending', async () => {
  await device.setOffline(true)
  await north.reload()
  await unlock(north, 'North rep')
  await see(header(north)).toContainText('Offline')

  await edit(north, 'Alder Bakeries', { City: 'Bodø', Notes: 'Ordered forty crates.' })
  await north.getByRole('link', { name: 'New account' }).click()
  await north.getByRole('heading', { name: 'New account' }).waitFor()
  await field(north, 'Company').fill('<b>Zenith</b> & Co')
  await button(north, 'Save').click()
  await north.getByRole('heading', { name: '<b>Zenith</b> & Co' }).waitFor()
  await openAccount(north, 'Ember Freight')
  await button(north, 'Delete').click()
  await button(north.getByRole('dialog'), 'Delete').click()

  for (const page of [north, twin]) {
    await see(pending(page)).toHaveText(['Alder BakeriesEdited', '<b>Zenith</b> & CoNew', 'Ember FreightDeleted'])
    await see(header(page)).toContainText('3 pending')
  }
  await see(row(south, 'Ember Freight')).toHaveCount(1)
})

test('when the network returns, edits merge, and conflicts are shown and settled', async () => {
  await edit(south, 'Alder Bakeries', { Notes: 'Cancelled the order.', 'Yearly value (€)': '777' })
  await edit(south, 'Ember Freight', { Notes: 'Still interested.' })
  await synced(south)
  await device.setOffline(false)

  await see(header(north)).toContainText('2 conflicts')
  await see(row(south, 'Alder Bakeries')).toContainText(/€777.*Bodø/)
  await see(row(south, 'Zenith')).toHaveCount(1)
  const conflict = (name) => north.getByRole('article', { name: `Conflict in ${name}` })
  await see(conflict('Alder Bakeries')).toContainText(/Yours.*Ordered forty crates.*Theirs.*Cancelled the order/)
  await see(conflict('Ember Freight')).toContainText(/Yours.*Deleted the account.*Theirs.*Still interested/)
  await button(conflict('Alder Bakeries'), 'Use mine').click()
  await button(conflict('Ember Freight'), 'Use theirs').click()

  await openAccount(south, 'Alder Bakeries')
  await see(field(south, 'Notes')).toHaveValue('Ordered forty crates.')
  await see(field(south, 'Yearly value (€)')).toHaveValue('777')
  await see(row(north, 'Ember Freight')).toHaveCount(1)
  for (const page of [north, twin]) await synced(page)
})

test('a good release is offered with its true size, and the windows restart into it unlocked', async () => {
  await publish('good')
  const patches = join(data, 'server/releases/apps/field-sales/patches')
  const patch = statSync(join(patches, readdirSync(patches)[0])).size
  await see(notices(north)).toContainText('Version 1.1.0 is ready')
  const shown = Number(/([\d.]+) kB download/.exec(await notices(north).textContent())[1])
  // The patch, and the signed announcement of it.
  const overhead = shown - patch / 1000
  expect(overhead).toBeGreaterThan(0)
  expect(overhead).toBeLessThan(1)

  await button(north, 'Restart to update').click()
  for (const page of [north, twin]) {
    await see(header(page)).toContainText('North rep · version 1.1.0')
    await expect.poll(() => tickets(page), { timeout: TIMEOUT }).toBe(0)
  }
  await see(header(south)).toContainText('version 1.0.0')
})

test('a broken release migrates the accounts, and takes an edit that it does not sync', async () => {
  await north.getByRole('switch', { name: 'Work offline' }).click()
  await see(twin.getByRole('switch', { name: 'Work offline' })).toBeChecked()
  await edit(north, 'Basalt Ceramics', { City: 'Siena' })
  await publish('broken')
  await see(notices(north)).toContainText('Version 1.2.0-broken is ready')
  await button(north, 'Restart to update').click()

  await see(field(north, 'Town')).toHaveValue('Siena')
  await field(north, 'Notes').fill('Typed during the trial.')
  await button(north, 'Save').click()
  await north.getByRole('switch', { name: 'Work offline' }).click()
  await see(header(north)).toContainText('Paused')
  await see(notices(north)).toContainText('Version 1.2.0-broken is on trial')
  const stored = await north.evaluate(() => JSON.stringify([{ ...sessionStorage }, { ...localStorage }]))
  expect(stored).toContain('hand-over-ticket')
  expect(stored).not.toContain(PASSWORD)
})

// These two use the time that the trial takes to run out.
test('a second start names the first, and bad arguments are refused', async () => {
  expect(await start(0).ended).toEqual({ code: 0, output: `Field Sales is already running at ${url}\n` })
  expect(await start('eighty').ended).toEqual({ code: 1, output: '--port takes a number from 0 to 65535.\n' })
  const early = await npmRun('release:good', '--data', join(data, 'none')).ended
  expect(early).toEqual({ code: 1, output: 'There is nothing to update yet. Run `npm start` first.\n' })
})

test('the server is for this machine and its three users only', async () => {
  expect(new URL(url).hostname).toBe('127.0.0.1')
  const [answer] = await once(get(url, { headers: { host: 'elsewhere.example' } }), 'response')
  expect(answer.resume().statusCode).toBe(403)
  expect((await fetch(`${url}stand-in-sign-in/nobody`, { method: 'POST' })).status).toBe(404)
})

test('it rolls back by itself, with the data whole and the edit offered', async () => {
  for (const page of [north, twin]) {
    await see(notices(page)).toContainText('The update failed and was rolled back')
    await see(header(page)).toContainText('North rep · version 1.1.0')
  }
  await see(notices(north)).toContainText(/Your edit to Basalt Ceramics .* Notes: Typed during the trial\./)
  await see(rows(north)).toHaveCount(121)
  await see(row(north, 'Alder Bakeries')).toContainText('Bodø')

  // The edit that was pending before the trial arrives, and that of the trial does not.
  await openAccount(south, 'Basalt Ceramics')
  await see(field(south, 'City')).toHaveValue('Siena')
  await synced(north)
  expect(await field(south, 'Notes').inputValue()).not.toBe('Typed during the trial.')
  await button(north, 'Restore edit').click()
  await see(field(south, 'Notes')).toHaveValue('Typed during the trial.')
  for (const page of [north, twin]) await see(button(page, 'Restore edit')).toHaveCount(0)
  await twin.close()
})

test('with the server killed it starts and edits, and a restart keeps the data and withdraws the broken release', async () => {
  await see(notices(south)).toContainText('Version 1.2.0-broken is ready')
  await server.stop('SIGKILL')
  await north.reload()
  await unlock(north, 'North rep')
  await edit(north, 'Cobalt Cycles', { City: 'Turku' })
  await see(header(north).getByRole('status')).toHaveText('Offline1 pending')

  server = start(new URL(url).port)
  expect(await server.url).toBe(url)
  await see(notices(south)).toContainText('Version 1.1.0 is ready')
  await see(row(south, 'Cobalt Cycles')).toContainText('Turku')
  await see(rows(south)).toHaveCount(121)
  await south.context().close()
})

test('after its data is deleted, an old browser moves to the new site and gives its accounts back', async () => {
  expect((await server.stop()).code).toBe(0)
  rmSync(data, { recursive: true })
  server = start(new URL(url).port)
  await server.url
  await see(notices(north)).toContainText('An update is ready')
  await button(north, 'Restart to update').click()
  await see(header(north)).toContainText('North rep · version 1.0.0')

  const office = await openWindow(await newDevice(), url, 'Head office')
  await see(row(office, 'Zenith')).toHaveCount(1)
  await see(row(office, 'Cobalt Cycles')).toContainText('Turku')
  await publish('good')
  await see(notices(north)).toContainText('Version 1.1.0 is ready')
})

test('a busy port is passed over, and it says so', async () => {
  await Promise.all([browser.close(), server.stop()])
  const other = createServer().listen(0, '127.0.0.1')
  onTestFinished(() => void other.close())
  await once(other, 'listening')
  const { port } = other.address()
  server = start(port)
  const moved = await server.url
  expect(await (await fetch(moved)).text()).toContain('<title>Field Sales</title>')
  expect((await server.stop()).output).toContain(`Port ${port} is taken, so this is on ${new URL(moved).port}.`)
})
