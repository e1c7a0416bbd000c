import { expect, test } from 'vitest'
import { z } from 'zod'
import { inTurn, newServer, twoDevices } from './support.js'

const schema = z.object({ price: z.number().transform((euros) => euros * 100) })

test('the local version of a conflict can be put back after a restart, and is not transformed again', async () => {
  const [a, b] = await twoDevices(await newServer(), [{ _id: 'x', price: 100 }], { declaration: { schema } })
  await a.items.update('x', { $set: { price: 200 } })
  await b.items.update('x', { $set: { price: 3 } })
  await inTurn(a, b)
  await b.store.close()
  await b.open()
  const [{ local }] = await b.sync.conflicts()
  await b.items.put({ ...local })
  await inTurn(b, a)
  expect(await a.all()).toEqual([{ _id: 'x', price: 300 }])
})
