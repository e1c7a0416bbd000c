import { expect, test } from 'vitest'
import { Commits } from '../../src/store/live/commits.ts'

test('a write is put only to the live queries that show its document or name its value', () => {
  const [commits, path] = [new Commits(), ['owner']]
  let told
  const listen = (name, focus) => commits.listen('items', { changed: () => told.push(name), closed() {} }, focus)
  const stops = Array.from({ length: 200 }, (_, n) => listen(n, { ids: [`id${n}`], path, values: [n] }))
  listen('all')
  const tell = (note) => {
    told = []
    commits.publish([note])
    return told
  }
  const document = { _id: 'id7', owner: 9 }
  const write = commits.noteWritten('items', [{ document, text: JSON.stringify(document) }])
  expect(tell(write)).toEqual(['all', 7, 9])
  stops[9]()
  expect(tell(write)).toEqual(['all', 7])
  // Another tab's note comes without its documents.
  expect(tell({ ...write })).toHaveLength(200)
})
