import { expect, test, vi } from 'vitest'
import { expectError } from '../support/stores.js'
import { addAll, blocksOf, instance, localIds } from './support.js'

const numbered = (count) =>
  Array.from({ length: count }, (_, n) => ({ localId: `r${String(n).padStart(2, '0')}`, entity: { n, group: n % 3 } }))

/** What holds on every engine. `newOptions` gives the options of an empty database. */
export function engineSuite(newOptions) {
  async function filled(items = []) {
    const db = instance(newOptions())
    await addAll(db, 'T', items)
    return db
  }

  test('a record comes back as given, by either id, also after closing', async () => {
    const options = newOptions()
    const full = {
      localId: 'a',
      remoteId: 'R1',
      entity: { name: 'Caffè "Pisa" \0 😀' },
      localLinks: { Account: ['x'] },
      flags: { locked: false, toBeSynchronised: true, readOnly: true, deleted: false },
      originalEntity: null,
    }
    const odd = JSON.parse('{"localId":"__proto__","remoteId":7,"_id":1,"__id":2,"__proto__":{"x":3},"flags":"none"}')
    const first = instance(options)
    const added = addAll(first, 'T', [full, odd, { localId: 'bare' }])
    await first.close()
    expect(await added).toEqual(['a', '__proto__', 'bare'])
    const db = instance(options)
    for (const [id, item] of [
      ['a', full],
      ['R1', full],
      ['__proto__', odd],
      [7, odd],
      ['bare', { localId: 'bare' }],
    ]) {
      expect(JSON.stringify(await db.getItem('T', id))).toBe(JSON.stringify(item))
    }
    for (const id of ['7', 'constructor', '', null, '\ud800']) expect(await db.getItem('T', id)).toBeNull()
    expect(localIds(await db.findItems('T', [{ _id: 1, __id: 2 }]))).toEqual(['__proto__'])
    expect([await db.getItem('Other', 'a'), await db.findItems('Other')]).toEqual([null, []])
  })

  test('a missing, null or empty localId becomes a GUID, and blank remoteIds never collide', async () => {
    const db = await filled()
    const items = [
      { remoteId: null },
      { localId: null, remoteId: null },
      { localId: '', remoteId: '' },
      { remoteId: '' },
    ]
    const ids = await addAll(db, 'T', items)
    for (const id of ids) expect(id).toMatch(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/)
    expect(localIds(await db.findItems('T'))).toEqual(ids)
    expect(items[1].localId).toBeNull()
  })

  test('addItem replaces by either id only when allowed, and never joins two records', async () => {
    const db = await filled([
      { localId: 'a', remoteId: 'A', v: 0 },
      { localId: 'b', remoteId: 'B', v: 0 },
    ])
    expect(await db.addItem('T', { localId: 'a', v: 1 })).toBe('')
    expect(await db.addItem('T', { localId: 'c', remoteId: 'A', v: 1 }, false)).toBe('')
    expect(await db.addItem('T', { localId: 'a', remoteId: 'B', v: 1 }, true)).toBe('')
    expect(await db.findItems('T', [{ v: 1 }])).toEqual([])
    expect(await db.addItem('T', { localId: 'c', remoteId: 'A', v: 2 }, true)).toBe('a')
    expect(await db.addItem('T', { localId: 'b', remoteId: 'B2' }, true)).toBe('b')
    expect(await db.findItems('T')).toEqual([
      { localId: 'a', remoteId: 'A', v: 2 },
      { localId: 'b', remoteId: 'B2' },
    ])
    expect(await db.getItem('T', 'B')).toBeNull()
  })

  test.each([false, true])('concurrent adds of one remoteId make one record (allowReplace %s)', async (allow) => {
    const db = await filled()
    const ids = await Promise.all(Array.from({ length: 20 }, (_, n) => db.addItem('T', { remoteId: 'R', n }, allow)))
    expect(await db.findItems('T')).toEqual([{ localId: ids[0], remoteId: 'R', n: allow ? 19 : 0 }])
    expect(ids.slice(1)).toEqual(Array(19).fill(allow ? ids[0] : ''))
  })

  test('removal goes by either id, and a localId comes before a remoteId', async () => {
    const db = await filled([{ localId: 'a', remoteId: 'x' }, { localId: 'x' }])
    expect(await db.removeItem('T', 'x')).toBe(true)
    expect(localIds(await db.findItems('T'))).toEqual(['a'])
    expect(await db.deleteItem('T', 'x')).toBe(true)
    expect([await db.removeItem('T', 'x'), await db.removeItem('None', 'x')]).toEqual([false, false])
  })

  test('calls run in the order they were made, on copies', async () => {
    const db = await filled()
    const item = { localId: 'a', entity: { v: 1 } }
    const calls = [db.addItem('T', item), db.getItem('T', 'a'), db.findItems('T'), db.removeItem('T', 'a')]
    item.entity.v = 2
    const stored = { localId: 'a', entity: { v: 1 } }
    expect(await Promise.all([...calls, db.findItems('T')])).toEqual(['a', stored, [stored], true, []])
    await db.addItem('T', stored)
    for (const got of [await db.getItem('T', 'a'), ...(await db.findItems('T'))]) got.entity.v = 3
    expect(await db.getItem('T', 'a')).toEqual(stored)
  })

  test.each([false, true])('criteria are literal equalities (indexed: %s)', async (indexed) => {
    const entities = {
      a: { company: { city: 'Pisa', type: 'srl' }, v: 1 },
      b: { company: { city: 'Pisa', type: 'spa' }, v: '1' },
      c: { company: [{ city: 'Pisa' }], v: [1] },
      d: { 'company.city': 'Pisa', v: true, $gt: 0, 'it\'s "x"': 1 },
      e: { company: { city: null }, v: { 0: 1 } },
      f: { v: [[1], { x: 1, y: 2 }] },
    }
    const db = await filled(Object.entries(entities).map(([localId, entity]) => ({ localId, entity })))
    const paths = ['company.city', 'company\\.city', 'v', 'v.0', '\\$gt', 'it\'s "x"']
    if (indexed) for (const path of paths) await db.createIndex('T', `entity.${path}`)
    const find = async (...partials) => {
      const criteria = partials.map((entity) => ({ entity }))
      return localIds(await db.findItems('T', criteria)).join('')
    }
    expect(await find({ company: { city: 'Pisa', type: 'srl' } })).toBe('a')
    expect(await find({ company: { city: 'Pisa' } })).toBe('ab')
    expect(await find({ company: { type: 'spa' } }, { v: true }, { v: 1 })).toBe('abd')
    expect(await find({ 'company.city': 'Pisa' })).toBe('d')
    expect(await find({ $gt: 0, 'it\'s "x"': 1 })).toBe('d')
    expect(await find({ v: { $gt: 0 } })).toBe('')
    expect([await find({ v: 1 }), await find({ v: '1' }), await find({ v: [1] })]).toEqual(['a', 'b', 'c'])
    expect(await find({ v: [[1], { y: 2, x: 1 }] })).toBe('f')
    expect(await find({ v: { 0: 1 } })).toBe('e')
    expect(await find({ v: { 0: null } })).toBe('abcdf')
    expect(await find({ company: { city: null } })).toBe('cdef')
    expect([await find(), await find({})]).toEqual(['abcdef', 'abcdef'])
  })

  test('sort, limit, offset and a filter', async () => {
    const db = await filled(numbered(9))
    const find = async (criteria, options) => (await db.findItems('T', criteria, options)).map((item) => item.entity.n)
    const sort = [{ orderBy: 'entity.group', orderByAsc: false }, { orderBy: 'entity.n' }]
    expect(await find(null, { sort })).toEqual([2, 5, 8, 1, 4, 7, 0, 3, 6])
    expect(await find([], { sort, offset: 2, limit: 3 })).toEqual([8, 1, 4])
    expect(await find({ entity: { group: 1 } }, { sort: [{ orderBy: 'localId', orderByAsc: false }] })).toEqual([
      7, 4, 1,
    ])
    expect(await find([{ entity: { group: 0 } }], { filter: { 'entity.n': { $gt: 0 } } })).toEqual([3, 6])
    expect([await find([], { limit: 0 }), await find([], { offset: 9 })]).toEqual([[], []])
    expect(await find(Array.from({ length: 5000 }, (_, n) => ({ entity: { n: n + 7 } })))).toEqual([7, 8])
  })

  test('criteria and a filter may both be at their limits', async () => {
    const db = await filled()
    await db.addItem('Wide', { localId: 'a', entity: { list: [7] } })
    const many = (make) => Array.from({ length: 500 }, (_, n) => make(n))
    const absent = (prefix) => Object.fromEntries(many((n) => [prefix + n, null]))
    for (const criteria of [[{ entity: absent('k') }], many((n) => ({ entity: { list: [n] } }))]) {
      expect(await db.findItems('Wide', criteria, { filter: absent('entity.f') })).toMatchObject([{ localId: 'a' }])
    }
  })

  test('bad arguments are refused by name, and write nothing', async () => {
    const db = await filled()
    await expectError(db.addItem('', {}), 'INVALID_ARGUMENT', 'name')
    await expectError(db.addItem('T', []), 'INVALID_DOCUMENT', 'plain object')
    await expectError(db.addItem('T', { localId: 5 }), 'INVALID_DOCUMENT', 'localId')
    await expectError(db.addItem('T', { localId: 'x'.repeat(1025) }), 'LIMIT_EXCEEDED', 'localId')
    await expectError(db.addItem('T', { remoteId: ['a'] }), 'INVALID_DOCUMENT', 'remoteId')
    await expectError(db.addItem('T', { entity: { n: Number.NaN } }), 'INVALID_DOCUMENT', 'entity.n')
    await expectError(db.addItem('T', {}, 'false'), 'INVALID_ARGUMENT', 'allowReplace')
    await expectError(db.removeItem('T', {}), 'INVALID_ARGUMENT', 'id')
    await expectError(db.findItems('T', ['a']), 'INVALID_FILTER', 'partial records')
    await expectError(db.findItems('T', [{ entity: { a: undefined } }]), 'INVALID_FILTER', 'entity.a')
    await expectError(db.findItems('T', Array(251).fill({ a: 1, b: 2 })), 'LIMIT_EXCEEDED', '500')
    await expectError(db.findItems('T', [], { limit: -1 }), 'INVALID_ARGUMENT', 'limit')
    await expectError(db.findItems('T', [], { sort: { a: 1 } }), 'INVALID_ARGUMENT', 'orderBy')
    await expectError(db.findItems('T', [], { limt: 1 }), 'INVALID_ARGUMENT', 'limt')
    await expectError(db.iterate('T', { limit: 0 }, { onContinueIterate() {} }), 'INVALID_ARGUMENT', 'limit')
    await expectError(db.iterate('T', {}, {}), 'INVALID_ARGUMENT', 'listener')
    await expectError(db.continueIterate('iteration-1'), 'INVALID_ARGUMENT', 'iterationId')
    expect(await db.findItems('T', Array(250).fill({ a: 1, b: 2 }))).toEqual([])
    expect(await db.findItems('T')).toEqual([])
  })

  test('a table name may hold spaces, quotes and dots', async () => {
    const db = await filled()
    const names = ['Price list', "l'été; DROP TABLE x", 'a.b.json', '..', '__proto__']
    for (const name of names) await db.addItem(name, { localId: name })
    for (const name of names) expect(await db.findItems(name)).toEqual([{ localId: name }])
  })

  test('iterations run side by side, each in blocks to its end', async () => {
    const db = await filled(numbered(5))
    const down = { limit: 2, offset: 1, sort: [{ orderBy: 'entity.n', orderByAsc: false }] }
    const all = [blocksOf(db, 'T', { limit: 3 }), blocksOf(db, 'T', down), blocksOf(db, 'Empty', null)]
    expect(await Promise.all([...all, blocksOf(db, 'T', { criteria: [{ entity: { group: 1 } }] })])).toEqual([
      [
        ['r00', 'r01', 'r02'],
        ['r03', 'r04'],
      ],
      [
        ['r03', 'r02'],
        ['r01', 'r00'],
      ],
      [],
      [['r01', 'r04']],
    ])
  })

  test('an iteration neither skips nor repeats while records come and go', async () => {
    const db = await filled(numbered(20))
    const options = { limit: 4, sort: [{ orderBy: 'entity.group', orderByAsc: false }] }
    const expected = localIds(await db.findItems('T', [], { sort: options.sort }))
    const blocks = await blocksOf(db, 'T', options, async (items, count) => {
      await db.removeItem('T', items.at(-1).localId)
      items.at(-1).entity.group = -1
      if (count % 2) await addAll(db, 'T', [{ entity: { group: 9 } }, { entity: { group: 9 } }])
      if (count === 1) await db.removeItem('T', 'r18')
      if (count === 2) await db.addItem('T', { localId: 'z', entity: { group: 0 } })
    })
    expect(blocks.flat()).toEqual([...expected.filter((id) => id !== 'r18'), 'z'])
  })

  test('continueIterate has its place in the order of calls, so close waits for it', async () => {
    const db = await filled([...'abcde'].map((localId) => ({ localId })))
    const seen = []
    const id = await db.iterate('T', { limit: 1 }, { onContinueIterate: ({ items }) => seen.push(...localIds(items)) })
    await Promise.all([db.continueIterate(id), db.removeItem('T', 'b')])
    await Promise.all([db.continueIterate(id), db.continueIterate(id)])
    await Promise.all([db.continueIterate(id), db.close()])
    expect(seen).toEqual([...'abcde'])
  })

  test('a stop is told once, and no block follows it', async () => {
    const db = await filled(numbered(9))
    const listener = { onContinueIterate: vi.fn(), onStopIterate: vi.fn() }
    const id = await db.iterate('T', { limit: 1 }, listener)
    await Promise.all([db.continueIterate(id), db.continueIterate(id)])
    await Promise.all([db.continueIterate(id), db.stopIterate(id), db.stopIterate(id)])
    await db.continueIterate(id)
    const blocks = listener.onContinueIterate.mock.calls.map(([{ iterationId, items }]) => [
      iterationId,
      ...localIds(items),
    ])
    expect(blocks).toEqual([
      [id, 'r00'],
      [id, 'r01'],
      [id, 'r02'],
    ])
    expect(listener.onStopIterate).toHaveBeenCalledOnce()
  })

  test('a listener that throws ends its iteration', async () => {
    const db = await filled(numbered(2))
    const listener = { onContinueIterate: () => JSON.parse('{'), onStopIterate: vi.fn() }
    await expect(db.iterate('T', { limit: 1 }, listener)).rejects.toThrow(SyntaxError)
    expect(listener.onStopIterate).toHaveBeenCalledOnce()
  })
}
