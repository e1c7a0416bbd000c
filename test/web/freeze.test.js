import { expect, onTestFinished, test } from 'vitest'
import { bareChromium } from '../support/bare-chromium.js'
import { serveFolder } from '../support/static-server.js'
import { PAGE } from './browser.js'

async function bareBrowser() {
  const site = await serveFolder('dist', { '/index.html': PAGE })
  const browser = await bareChromium()
  onTestFinished(() => browser.close().then(site.close))

  return async function tab(options) {
    const { run, send } = await browser.tab(site.url)
    expect(await run(`outcome(openStore(${JSON.stringify(options)}))`)).toBe('ok')
    return { run, setState: (state) => send('Page.setWebLifecycleState', { state }) }
  }
}

test.each(['opfs', 'indexeddb'])(
  'on %s, another tab takes over from an owner that is frozen in a transaction',
  async (backend) => {
    const tab = await bareBrowser()
    const owner = await tab({ backend })
    await owner.run(`new Promise((written) => {
    document.addEventListener('freeze', () => { globalThis.wasFrozen = true })
    globalThis.stalled = outcome(store.transaction(async (tx) => {
      await tx.collection('items').insert({ _id: 'uncommitted' })
      await new Promise((resolve) => written(void (globalThis.finish = resolve)))
    }))
  })`)
    await owner.setState('frozen')

    const other = await tab({})
    expect(await other.run("outcome(items.insert({ _id: 'other' }))")).toBe('ok')
    await owner.setState('active')
    expect(await owner.run('finish() ?? stalled')).toBe('TRANSACTION_INTERRUPTED')
    expect(await owner.run("items.insert({ _id: 'thawed' }).then(() => wasFrozen)")).toBe(true)
    expect(await other.run('items.find()')).toEqual([{ _id: 'other' }, { _id: 'thawed' }])
  },
)
