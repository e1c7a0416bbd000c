import { readdirSync } from 'node:fs'
import { expect, test } from 'vitest'
import { start } from '../support/processes.js'
import { ids, newPlace, sleep } from '../support/stores.js'

test('a process killed again and again as it compacts loses no write', async () => {
  const { open, location } = await newPlace()
  const first = await open({ collections: { items: { search: ['text'] } } })
  await first.collection('items').insertMany(Array.from({ length: 1000 }, () => ({ text: 'marker '.repeat(300) })))
  await first.close()

  for (const delay of [0, 20, 40, 55, 70, 85, 100, 130]) {
    const churn = start('compact', [location.directory, 'churn'])
    await churn.printed(1)
    await sleep(delay)
    const written = await churn.kill()
    const store = await open()
    const items = store.collection('items')
    expect(ids(await items.search('round'))).toEqual(expect.arrayContaining(written))
    expect([await items.count({ round: { $exists: false } }), await store.check()]).toEqual([1000, []])
    await store.close()
    expect(readdirSync(location.directory).filter((file) => file !== 'test.key')).toEqual(['test.db'])
  }
})
