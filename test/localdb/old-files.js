import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

export const record = (localId, toBeSynchronised = false) => ({
  localId,
  remoteId: `R-${localId}`,
  entity: { name: `Caffè ${localId}` },
  localLinks: {},
  flags: { locked: false, toBeSynchronised, readOnly: false, deleted: false },
  originalEntity: null,
})

/** The text of one file, as the specification describes it. */
export function oldFile([prevFile, thisFile, nextFile], records) {
  return JSON.stringify({
    system: { prevFile, thisFile, nextFile, counter: 1 },
    remoteIds: Object.fromEntries(records.map((item) => [item.remoteId, item.localId])),
    records: Object.fromEntries(records.map((item) => [item.localId, item])),
  })
}

/** Account has lost its first file and has gaps. In "Price list", one file links to nothing and one is linked by none. */
export function writeOldFolder(folder, more = {}) {
  const [a2, a10] = ['Account_2.part.json', 'Account_10.part.json']
  const [p1, p3] = ['Price list.json', 'Price list_3.part.json']
  const files = {
    [a2]: oldFile(['', a2, a10], [record('a'), record('b', true)]),
    [a10]: oldFile([a2, a10, ''], [record('c')]),
    [p1]: oldFile(['', p1, 'Price list_2.part.json'], [record('p')]),
    [p3]: oldFile([p3, p3, p3], [record('q')]),
    ...more,
  }
  mkdirSync(folder, { recursive: true })
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content)
}

export const OLD_TABLES = {
  Account: [record('a'), record('b', true), record('c')],
  'Price list': [record('p'), record('q')],
}
