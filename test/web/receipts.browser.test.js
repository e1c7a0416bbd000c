import { expect, test, vi } from 'vitest'
import { newDriver } from '#platform'
import { add, connect, KEY, read, save } from '../driver/helpers.js'

test('a new owner drops the receipts of pages that have gone, and keeps those of the others', async () => {
  const driver = await newDriver()
  await save(driver, 'test', KEY, 'by one that has gone')
  const [owner, leaving, heir] = [
    await connect(driver, 'test', KEY),
    await connect(driver, 'test', KEY),
    await connect(driver, 'test', KEY),
  ]
  await owner.connection.batch([add('by the owner')])
  await leaving.connection.batch([add('by one that leaves')])
  await leaving.close()
  await heir.connection.batch([add('by the heir')])
  await owner.close()

  const late = await connect(driver, 'test', KEY)
  const counts = () => late.connection.query(read('SELECT commits AS v FROM hv_receipts ORDER BY commits'))
  let commits = 4
  await vi.waitFor(async () => {
    await late.connection.batch([add(`commit ${++commits}`)])
    // The owner's own may remain: it let go of the file before it had gone.
    expect((await counts()).filter((count) => count !== 2)).toEqual([4, commits])
  }, 30_000)
})
