import { expect, test } from 'vitest'
import { newBrowser, opening } from './browser.js'

const [PAGE, WAL_HEADER, FRAME_HEADER] = [4096, 32, 24]

function addFileReader() {
  globalThis.storedFile = async (name) => {
    let folder = await navigator.storage.getDirectory()
    for (const part of ['haversack', 'test']) folder = await folder.getDirectoryHandle(part)
    return (await folder.getFileHandle(name)).getFile()
  }
}

async function bytesOf(page, name) {
  const read = async (file) =>
    Array.from(new Uint8Array(await (await storedFile(file)).arrayBuffer()), (byte) => String.fromCharCode(byte)).join(
      '',
    )
  return Buffer.from(await page.evaluate(read, name), 'latin1')
}

test('a checkpoint copies ciphertext as it is, and the cipher is back afterwards', async () => {
  const page = await (await newBrowser()).tab({}, addFileReader)
  await page.evaluate(() => store.backup().then(() => items.insert({ _id: 'before', text: 'confidential' })))
  const wal = await bytesOf(page, 'store.db-wal')
  await page.evaluate(() => store.backup().then(() => {}))
  const main = await bytesOf(page, 'store.db')

  // Each encryption takes a new IV, so a page that had been encrypted again would differ.
  const logged = new Map()
  for (let at = WAL_HEADER; wal.readUInt32BE(at) > 0; at += FRAME_HEADER + PAGE) {
    logged.set(wal.readUInt32BE(at), wal.subarray(at + FRAME_HEADER, at + FRAME_HEADER + PAGE))
  }
  expect([...logged.keys()]).toContain(1)
  for (const [number, bytes] of logged)
    expect(bytes.equals(main.subarray((number - 1) * PAGE, number * PAGE))).toBe(true)

  await page.evaluate(() => items.insert({ _id: 'after', text: 'confidential' }))
  expect((await bytesOf(page, 'store.db-wal')).includes('confidential')).toBe(false)
  await page.evaluate(() => store.close())
  expect((await bytesOf(page, 'store.db')).includes('confidential')).toBe(false)
  await opening(page)
  expect(await page.evaluate(async () => [await items.count(), await store.check()])).toEqual([2, []])
})

test('the WAL is reused under steady writes, and a reload loses none of them', async () => {
  const page = await (await newBrowser()).tab({}, addFileReader)
  const longest = await page.evaluate(async () => {
    let size = 0
    for (let n = 0; n < 24; n++) {
      await items.insert({ n, text: 'x'.repeat(1_000_000) })
      size = Math.max(size, (await storedFile('store.db-wal')).size)
    }
    return size
  })
  expect(longest).toBeLessThan(20_000_000)
  await page.reload()
  await opening(page)
  expect(await page.evaluate(async () => [await items.count(), await store.check()])).toEqual([24, []])
})
