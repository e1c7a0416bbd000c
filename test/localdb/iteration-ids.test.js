import { expect, test, vi } from 'vitest'
import { expectError } from '../support/stores.js'
import { addAll, instance, localIds, memoryEngine, newPath } from './support.js'

async function filled() {
  const db = instance({ ...newPath(), storageType: memoryEngine() })
  await addAll(db, 'T', [{ localId: 'a' }, { localId: 'b' }, { localId: 'c' }])
  return db
}

test('an iterationId is a string that survives JSON, and belongs to one instance', async () => {
  const [db, other] = [await filled(), await filled()]
  const blocks = []
  const listener = {
    onContinueIterate: (block) => blocks.push(JSON.parse(JSON.stringify(block))),
    onStopIterate: vi.fn(),
  }
  const id = await db.iterate('T', { limit: 1 }, listener)
  expect([typeof id, blocks[0].iterationId]).toEqual(['string', id])
  await other.iterate('T', {}, { onContinueIterate() {} })
  await expectError(other.continueIterate(id), 'INVALID_ARGUMENT', 'iterationId')
  for (const bad of [`${id}0`, `${id} `, undefined, 1]) await expectError(db.stopIterate(bad), 'INVALID_ARGUMENT')
  await db.continueIterate(blocks[0].iterationId)
  await db.stopIterate(blocks[1].iterationId)
  await db.continueIterate(id)
  expect(blocks.flatMap(({ items }) => localIds(items))).toEqual(['a', 'b'])
  expect(listener.onStopIterate).toHaveBeenCalledOnce()
})

test('past 10,000 unfinished iterations, the one left longest is dropped and does not pass for complete', async () => {
  const db = await filled()
  const [seen, onStopIterate] = [[], vi.fn()]
  const start = (onContinueIterate = () => {}) => db.iterate('T', { limit: 1 }, { onContinueIterate, onStopIterate })
  const [kept, abandoned] = [await start(({ items }) => seen.push(...localIds(items))), await start()]
  await db.stopIterate(await start())
  for (let count = 2; count < 10_000; count++) await start()
  await db.continueIterate(kept)
  await start()
  await expectError(db.continueIterate(abandoned), 'LIMIT_EXCEEDED', 'stopIterate')
  await db.continueIterate(kept)
  expect([seen, onStopIterate.mock.calls.length]).toEqual([['a', 'b', 'c'], 1])
})
