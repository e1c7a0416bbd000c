import { expect, test, vi } from 'vitest'
import { newDriver } from '#platform'
import { add, connect, KEY, read, save } from '../driver/helpers.js'

const KEPT = 32

test('a new owner drops the older receipts of pages that have gone, and keeps those of the others', async () => {
  const driver = await newDriver()
  await save(driver, 'test', KEY, 'by one that has gone')
  const [owner, heir] = [await connect(driver, 'test', KEY), await connect(driver, 'test', KEY)]
  await heir.connection.batch([add('by the heir')])
  const gone = Array.from({ length: KEPT + 2 }, (_, n) => [`gone ${n}`, 100 + n])
  const sql = "INSERT INTO hv_receipts VALUES (?,1,?,'[]')"
  await heir.connection.batch(gone.map((params) => ({ sql, params })))
  await owner.close()

  const late = await connect(driver, 'test', KEY)
  const counts = () => late.connection.query(read('SELECT commits AS v FROM hv_receipts ORDER BY commits'))
  let commits = gone.at(-1)[1]
  await vi.waitFor(async () => {
    await late.connection.batch([add(`commit ${++commits}`)])
    expect(await counts()).toEqual([3, ...gone.slice(-KEPT).map(([, count]) => count), commits])
  }, 30_000)
})
