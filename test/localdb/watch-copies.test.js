import { expect, test } from 'vitest'
import { instance, newPath } from './support.js'

test('each subscriber of a watch has its own records', async () => {
  const db = instance(newPath())
  await db.addItem('T', { localId: 'a', entity: { n: 1 } })
  const watch = db.watchItems('T')
  const first = () => new Promise((resolve) => watch.subscribe(resolve))
  const [edited] = await first()
  edited.entity.n = 2
  expect(await first()).toEqual([{ localId: 'a', entity: { n: 1 } }])
})
