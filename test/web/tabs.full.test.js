import { describe, expect, test, vi } from 'vitest'
import { BACKENDS, ENGINE, inWorker, newBrowser, opening, patchWorker, storedIds } from './browser.js'

/** Each costs a new tab. */
const CLOSINGS = ENGINE ? 3 : 8

const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 20 })

/** Leaves the page inside a transaction that has written, until `finish()` is called there. */
const stallInTransaction = (page) =>
  page.evaluate(
    () =>
      new Promise((written) => {
        const work = async (tx) => {
          await tx.collection('items').insert({ _id: 'uncommitted' })
          await new Promise((resolve) => written(void (globalThis.finish = resolve)))
        }
        globalThis.stalled = outcome(store.transaction(work))
      }),
  )
const finishTransaction = (page) => page.evaluate(() => finish() ?? stalled)
const insert = (page, _id) => page.evaluate((id) => outcome(items.insert({ _id: id })), _id)

describe.each(BACKENDS)('on %s', (backend) => {
  test('three tabs write while the owner is closed again and again, and the counts add up', async () => {
    const browser = await newBrowser()
    patchWorker(browser)
    const reports = () => browser.site.requests.filter((path) => path.startsWith('/report/'))
    const acknowledged = (name) => reports().filter((path) => path === `/report/${name}/ok`).length
    const names = []
    const startWriter = async (name) => {
      const page = await browser.tab({ backend })
      names.push(name)
      await page.evaluate((tab) => {
        const report = (result) => fetch(`/report/${tab}/${result}`, { cache: 'no-store' }).then((sent) => sent.text())
        const steps = [
          () => items.insert({ tab }),
          () => store.transaction(async (tx) => void (await tx.collection('items').insert({ tab }))),
          () => items.update(tab, { $inc: { n: 1 } }),
        ]
        globalThis.writing = (async () => {
          await items.insert({ _id: tab, n: 0 })
          for (let n = 0; !globalThis.stopped; n++) await report(await outcome(steps[n % 3]()))
        })()
      }, name)
      return { name, page }
    }
    const ownsFile = (page) =>
      inWorker(page, async () => {
        const id = await navigator.locks.request(
          'mine',
          async () => (await navigator.locks.query()).held.find((lock) => lock.name === 'mine').clientId,
        )
        return (await navigator.locks.query()).held.some(
          (lock) => lock.name === 'haversack/owner/test' && lock.clientId === id,
        )
      })

    const tabs = [await startWriter('tab0'), await startWriter('tab1'), await startWriter('tab2')]
    for (let round = 3; round < 3 + CLOSINGS; round++) {
      const before = tabs.map(({ name }) => acknowledged(name))
      await eventually(() => expect(tabs.every(({ name }, n) => acknowledged(name) > before[n] + 3)).toBe(true))
      const owners = await Promise.all(tabs.map(({ page }) => ownsFile(page)))
      expect(owners.filter(Boolean).length).toBe(1)
      await tabs.splice(owners.indexOf(true), 1)[0].page.close()
      tabs.push(await startWriter(`tab${round}`))
    }
    for (const { page } of tabs) await page.evaluate(() => (globalThis.stopped = true) && writing)

    const [{ page }] = tabs
    for (const name of names) {
      const count = acknowledged(name)
      const stored = await page.evaluate(async (tab) => (await items.count({ tab })) + (await items.get(tab)).n, name)
      // A tab that was closed may not have heard of its last write.
      expect(tabs.some((tab) => tab.name === name) ? [count] : [count, count + 1], name).toContain(stored)
    }
    expect(reports().filter((path) => !/\/(ok|TRANSACTION_INTERRUPTED)$/.test(path))).toEqual([])
    expect(await page.evaluate(() => store.check())).toEqual([])
  })

  test('a write whose answer was lost with the owner is applied once, and the other tabs hear of it', async () => {
    const browser = await newBrowser()
    patchWorker(browser)
    const [owner, follower] = [await browser.tab({ backend }), await browser.tab()]
    await follower.evaluate(async () => {
      await items.insertMany([{ _id: 'counter', n: 0 }, { _id: 'doomed' }])
      items.changes().subscribe((change) => (globalThis.feed ??= []).push(change))
    })
    const loseNextCommit = async () => {
      const pages = [owner, follower]
      // The worker dies where it would tell its page of a commit.
      for (const page of pages) await page.evaluate(() => items.count())
      await inWorker(owner, () => {
        const send = postMessage
        let commits
        globalThis.postMessage = (message) => {
          // Rows come as one text, in which the count is second.
          const count = typeof message === 'string' ? Number(message.split('\0')[1]) : message.commits
          commits ??= count
          if (count > commits) close()
          else send(message)
        }
      })
      await owner.evaluate(() => items.count())
    }
    const results = []
    for (const write of [
      () => outcome(items.insert({ _id: 'once' })),
      () => items.remove('doomed'),
      () => items.update('counter', { $inc: { n: 1 } }).then((counter) => counter.n),
    ]) {
      await loseNextCommit()
      results.push(await owner.evaluate(write))
    }
    expect(results).toEqual(['ok', true, 1])
    expect(await owner.evaluate(() => workers.length)).toBe(4)
    expect(await follower.evaluate(() => items.find())).toEqual([{ _id: 'counter', n: 1 }, { _id: 'once' }])
    expect((await follower.evaluate(() => feed)).length).toBeGreaterThanOrEqual(3)
  })
})

test('each tab has to prove the password itself', async () => {
  const browser = await newBrowser()
  const owner = await browser.tab({ password: 'secret' })
  const other = await browser.tab(null)
  expect(await opening(other, { password: 'guess' })).toBe('WRONG_PASSWORD')
  expect(await opening(other, { password: undefined })).toBe('PASSWORD_REQUIRED')
  // With a key store that knows no record, only the owner can tell that the key is wrong.
  const withOwnKeyStore = () =>
    outcome(openStore({ keyStore: { get: async () => {}, set: async () => {}, delete: async () => {} } }))
  expect(await other.evaluate(withOwnKeyStore)).toBe('WRONG_PASSWORD')
  expect(await other.evaluate(() => outcome(haversack.destroyStore({ name: 'test' })))).toBe('STORE_LOCKED')

  await insert(owner, 'a')
  await owner.evaluate(() => store.changePassword('secret', 'newer'))
  expect([await opening(other, { password: 'newer' }), await storedIds(other)]).toEqual(['ok', ['a']])
})

test('tabs that create one store at the same moment get the same one', async () => {
  const browser = await newBrowser()
  const pages = [await browser.tab(null), await browser.tab(null), await browser.tab(null)]
  await Promise.all(pages.map((page, n) => opening(page, { password: 'secret' }).then(() => insert(page, `n${n}`))))
  expect(await storedIds(pages[0])).toEqual(['n0', 'n1', 'n2'])
})

test.each([
  ['owner', 'closes'],
  ['follower', 'closes'],
  // Only Chromium's protocol can crash a tab.
  ...(ENGINE ? [] : [['owner', 'crashes']]),
  ['follower', 'hangs'],
])('when the %s %s in a transaction, the other tab goes on', async (role, fate) => {
  const browser = await newBrowser()
  const pages = [await browser.tab(), await browser.tab()]
  const [victim, survivor] = role === 'owner' ? pages : pages.reverse()
  const devtools = fate === 'crashes' && (await browser.devtools(victim))
  await stallInTransaction(victim)
  const waiting = insert(survivor, 'survivor')
  if (fate === 'closes') await victim.close()
  if (fate === 'crashes') devtools.send('Page.crash').catch(() => {})
  expect([await waiting, await storedIds(survivor)]).toEqual(['ok', ['survivor']])
  if (fate !== 'hangs') return

  expect([await finishTransaction(victim), await insert(victim, 'back')]).toEqual(['TRANSACTION_INTERRUPTED', 'ok'])
  expect(await storedIds(survivor)).toEqual(['back', 'survivor'])
})

test('a hidden tab lets go of the file, still hears of changes, and takes the file back to write', async () => {
  const browser = await newBrowser()
  const hidden = await browser.tab()
  await hidden.evaluate(() => {
    items.watch().subscribe((found) => (globalThis.seen = found.length))
    Object.defineProperty(document, 'hidden', { value: true })
    document.dispatchEvent(new Event('visibilitychange'))
  })
  const isOwned = () =>
    hidden.evaluate(async () => (await navigator.locks.query()).held.some((lock) => lock.name.includes('owner')))
  await eventually(async () => expect(await isOwned()).toBe(false))
  const visible = await browser.tab()
  await insert(visible, 'a')
  await eventually(async () => expect(await hidden.evaluate(() => seen)).toBe(1))
  await visible.close()
  expect([await insert(hidden, 'b'), await storedIds(hidden)]).toEqual(['ok', ['a', 'b']])
})

test('live queries and the change feed follow commits from any tab, across a change of owner', async () => {
  const browser = await newBrowser()
  const [owner, writer, watcher] = [await browser.tab(), await browser.tab(), await browser.tab()]
  await watcher.evaluate(() => {
    Object.assign(globalThis, { results: [], feed: [] })
    items.watch({ hidden: null }).subscribe((found) => results.push(found))
    items.changes().subscribe((change) => feed.push(change))
  })
  const reaches = (count) => eventually(async () => expect(await watcher.evaluate(() => results.length)).toBe(count))
  await reaches(1)
  await insert(owner, 'a')
  await reaches(2)
  await writer.evaluate(async () => {
    await outcome(
      store.transaction((tx) =>
        tx
          .collection('items')
          .removeMany({})
          .then(() => Promise.reject(new Error())),
      ),
    )
    await items.insert({ _id: 'unrelated', hidden: true })
    await items.remove('missing')
  })
  await owner.close()
  await watcher.evaluate(() => items.count())
  await writer.evaluate(() => store.transaction((tx) => tx.collection('items').insert({ _id: 'b' })))
  await reaches(3)
  expect(await watcher.evaluate(() => [results.map((found) => found.length), results[1][0] === results[2][0]])).toEqual(
    [[0, 1, 2], true],
  )
  const changes = await watcher.evaluate(() => feed)
  expect(changes.flatMap((change) => (change.complete ? change.written : []))).toEqual(['a', 'unrelated', 'b'])
})

test("a read that takes several round trips sees no half of another tab's transaction", async () => {
  const browser = await newBrowser()
  const [writer, reader] = [await browser.tab(), await browser.tab()]
  await writer.evaluate(async () => {
    await items.insertMany(Array.from({ length: 1200 }, (_, n) => ({ _id: String(n).padStart(4, '0'), round: 0 })))
    globalThis.writing = (async () => {
      while (!globalThis.stopped) await items.updateMany({ _id: { $in: ['0000', '1199'] } }, { $inc: { round: 1 } })
    })()
  })
  const sizes = await reader.evaluate(async () => {
    const found = []
    for (let n = 0; n < 15; n++) found.push((await items.distinct('round')).length)
    return found
  })
  await writer.evaluate(() => (globalThis.stopped = true) && writing)
  expect(Math.max(...sizes)).toBe(2)
})

test('a find by an index stays right when another tab gives it an array, or drops it', async () => {
  const browser = await newBrowser()
  const declared = { collections: { items: { indexes: ['a'] } } }
  const [reader, writer] = [await browser.tab(declared), await browser.tab(declared)]
  const found = () => reader.evaluate(async () => (await items.find({ a: 1 })).map(({ _id }) => _id))
  await writer.evaluate(() => items.insert({ _id: 'one', a: 1 }))
  expect(await found()).toEqual(['one'])
  await writer.evaluate(() => items.insert({ _id: 'two', a: [1, 2] }))
  expect(await found()).toEqual(['one', 'two'])

  const other = { collections: { items: { indexes: ['b'] } } }
  await writer.evaluate(() => items.insert({ _id: 'three', b: 1 }))
  const late = await browser.tab(other)
  await browser.tab(declared)
  expect(await late.evaluate(() => items.find({ b: 1 }))).toEqual([{ _id: 'three', b: 1 }])
})

test('after another tab changes the indexes, this one goes on; after it migrates, this one cannot write', async () => {
  const browser = await newBrowser()
  const old = await browser.tab({ collections: { items: { indexes: ['a'] } } })
  await old.evaluate(() => items.insert({ _id: 'one', a: 1 }).then(() => items.find({ a: 1 })))
  const reindexed = await browser.tab({ collections: { items: { indexes: ['b'], search: ['b'] } } })
  await old.evaluate(() => items.insert({ _id: 'two', a: 1, b: ['word'] }))
  expect(await old.evaluate(() => items.count({ a: 1 }))).toBe(2)
  expect(
    await reindexed.evaluate(async () => [await items.count({ b: 'word' }), (await items.search('wo')).length]),
  ).toEqual([1, 1])

  await browser.tab({ version: 2 })
  expect(await insert(old, 'late')).toBe('NEWER_VERSION')
  expect(await old.evaluate(() => outcome(items.update('one', { $set: { late: true } })))).toBe('NEWER_VERSION')
  expect(await storedIds(old)).toEqual(['one', 'two'])
})
