import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { newBrowser, opening, PAGE, storedIds } from './browser.js'

const wasmRequests = ({ site }) => site.requests.filter((path) => path.endsWith('.wasm')).length

test('the key is derived while SQLite loads, and neither waits for the other', async () => {
  const browser = await newBrowser()
  const first = await browser.tab({ password: 'secret' })
  await first.evaluate(() => items.insert({ _id: 'kept' }).then(() => store.close()))

  // SQL reaches the wasm through the encoder.
  const tellOfSql = `{
    const { encodeInto } = TextEncoder.prototype
    TextEncoder.prototype.encodeInto = function (...inputs) {
      new BroadcastChannel('test').postMessage('')
      return encodeInto.apply(this, inputs)
    }
  }`
  browser.site.pages['/worker.js'] = tellOfSql + readFileSync('dist/worker.js')
  // The wasm is held back until the derivation has begun, and the derivation until the worker is warming SQLite up.
  const page = await browser.tab(null, () => {
    const [{ deriveBits }, realFetch] = [SubtleCrypto.prototype, fetch]
    const deriving = Promise.withResolvers()
    globalThis.channel = new BroadcastChannel('test')
    const running = new Promise((onmessage) => Object.assign(channel, { onmessage }))
    globalThis.steps = []
    const { get } = IDBObjectStore.prototype
    IDBObjectStore.prototype.get = function (name) {
      const request = get.call(this, name)
      if (this.name === 'keys') request.addEventListener('success', () => steps.push('key record read'))
      return request
    }
    globalThis.fetch = async (...inputs) => {
      if (inputs[0].endsWith('.wasm')) steps.push('wasm asked for')
      await deriving.promise
      return realFetch(...inputs)
    }
    SubtleCrypto.prototype.deriveBits = async function (...inputs) {
      steps.push('derivation begun')
      deriving.resolve()
      await running
      steps.push('wasm running')
      return deriveBits.apply(this, inputs)
    }
  })
  expect([await opening(page, { password: 'secret' }), await storedIds(page)]).toEqual(['ok', ['kept']])
  expect(await page.evaluate(() => steps)).toEqual([
    'key record read',
    'wasm asked for',
    'derivation begun',
    'wasm running',
  ])
})

test('a page fetches the wasm once, for all its stores and workers', async () => {
  const browser = await newBrowser()
  const page = await browser.tab({ name: 'first' })
  await page.evaluate(async () => {
    await store.close()
    await haversack.destroyStore({ name: 'first' })
    await openStore()
    workers.at(-1).terminate()
    await items.insert({ _id: 'kept' })
  })
  expect([await storedIds(page), await page.evaluate(() => workers.length)]).toEqual([['kept'], 4])
  expect(wasmRequests(browser)).toBe(1)
})

test('the worker loads the wasm itself where the page may not compile it or cannot pass it on', async () => {
  const browser = await newBrowser()
  const refuseModules = () => {
    const { postMessage } = Worker.prototype
    Worker.prototype.postMessage = function (message) {
      if (message.module) throw new DOMException('Not here.', 'DataCloneError')
      postMessage.call(this, message)
    }
  }
  await (await browser.tab({ name: 'one' }, refuseModules)).close()
  expect(wasmRequests(browser)).toBe(2)

  const policy = `<meta http-equiv="content-security-policy" content="script-src 'self' 'unsafe-inline'">`
  browser.site.pages['/index.html'] = PAGE.replace('<link', `${policy}<link`)
  expect(await storedIds(await browser.tab({ name: 'two' }))).toEqual([])
  expect(wasmRequests(browser)).toBe(4)
})

test('a store that could not be made for want of the wasm is not tied to a backend', async () => {
  const browser = await newBrowser()
  const page = await browser.tab(null)
  browser.site.pages['/sqlite.wasm'] = undefined
  expect(await opening(page, { backend: 'opfs' })).toBe('UNSUPPORTED')
  delete browser.site.pages['/sqlite.wasm']
  expect(await opening(page, { backend: 'indexeddb' })).toBe('ok')
  expect(await page.evaluate(() => store.info())).toMatchObject({ backend: 'indexeddb' })
})
