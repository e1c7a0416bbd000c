// Inserts and puts, from the schema's answer to the queue.

import { createMutex } from '../../mutex.ts'
import type { Row } from '../../query/document.ts'
import type { JsonDocument } from '../../query/json.ts'
import type { Table } from '../context.ts'
import type { Queue } from '../queue.ts'
import { remember } from './origins.ts'
import { isRewrite, readReplaced, rewriteAll } from './rewrite.ts'
import { perform, SingleInsert, writeRows } from './writes.ts'

type Mode = 'insert' | 'put'

/** Keeps the writes of asynchronous schemas in the order of the answers, though some must read before they queue. */
const mutexes = new WeakMap<Queue, ReturnType<typeof createMutex>>()

export async function writeDocuments(
  target: Table,
  queue: Queue,
  mode: Mode,
  prepared: Row[] | Promise<Row[]>,
  track: boolean,
): Promise<JsonDocument[]> {
  let rows = prepared instanceof Promise ? await prepared : prepared
  const given = rows
  const rewrites = given.some((row) => isRewrite(target, mode, row))
  const replaced = () => readReplaced(target, mode, given)
  const write = () =>
    queue.write<unknown>(
      mode === 'insert' && rows.length === 1
        ? new SingleInsert(target, rows[0] as Row, track)
        : writeRows(target, mode, rows, track),
    )

  if (given.length === 0) {
    queue.assertOpen()
    await target.session.connection.pause?.()
  } else if (prepared instanceof Promise) {
    const inOrder = mutexes.get(queue) ?? createMutex()
    mutexes.set(queue, inOrder)
    const { written } = await inOrder(async () => {
      // Such a schema may itself read the store, so it must not run while the write holds its turn.
      if (rewrites) rows = await rewriteAll(target, given, await queue.read(replaced))
      return { written: write() }
    })
    await written
  } else if (rewrites) {
    await queue.write(async () => {
      rows = await rewriteAll(target, given, await replaced())
      await perform(target, writeRows(target, mode, rows, track))
    })
  } else await write()
  return rows.map((row) => remember(target, row.document))
}
