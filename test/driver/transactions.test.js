import { describe, expect, test } from 'vitest'
import { add, IDS, newConnection, read, write } from './helpers.js'

const counted = (sql) => ({ ...write(sql), counted: true })
/** SQLite ends the whole transaction by itself, as it may when the disk is full. */
const addOrRollBack = (id) => write('INSERT OR ROLLBACK INTO t(id) VALUES (?)', id)

describe('a batch', () => {
  test('gives a result for each statement', async () => {
    const connection = await newConnection()
    const results = await connection.batch([
      write('CREATE TABLE log(id)'),
      write('CREATE TRIGGER logged AFTER DELETE ON t BEGIN INSERT INTO log VALUES (OLD.id); END'),
      counted("INSERT INTO t(id) VALUES ('a'),('b'),('c')"),
      IDS,
      counted("UPDATE t SET value=1 WHERE id='none'"),
      counted("DELETE FROM t WHERE id<'c'"),
      write('UPDATE t SET value=2'),
      read('SELECT changes() AS v'),
    ])
    expect(results.slice(2, 6)).toEqual([3, ['a', 'b', 'c'], 0, 2])
    expect(results[6]).toBeGreaterThanOrEqual(1)
    expect(results.slice(7)).toEqual([[1]])
    expect(await connection.batch([counted('DELETE FROM t')])).toEqual([1])
    expect(await connection.batch([IDS])).toEqual([[]])
    expect(await connection.batch([])).toEqual([])
  })

  test.each([
    ['a constraint', [add('b'), add('a'), add('c')], /UNIQUE/],
    ['a constraint, after a read', [add('b'), IDS, add('a'), add('c')], /UNIQUE/],
    ['a statement that does not compile', [add('b'), write('DELETE FROM missing'), add('c')], /no such table/],
    ['a failure that ends the transaction', [add('b'), addOrRollBack('a'), add('c'), add('d')], /UNIQUE/],
  ])('leaves nothing when it meets %s', async (_, statements, message) => {
    const connection = await newConnection()
    await connection.batch([add('a')])
    await expect(connection.batch(statements)).rejects.toThrow(message)
    expect(await connection.query(IDS)).toEqual(['a'])
    await connection.batch([add('y'), add('z')])
    expect(await connection.query(IDS)).toEqual(['a', 'y', 'z'])
  })

  test('that is long leaves nothing, wherever it fails', async () => {
    const connection = await newConnection()
    const statements = Array.from({ length: 100 }, (_, index) => add(`id${index}`))
    await connection.batch([add('a')])
    for (let place = 0; place < 70; place++) {
      await expect(connection.batch(statements.with(place, addOrRollBack('a')))).rejects.toThrow(/UNIQUE/)
      expect(await connection.query(IDS)).toEqual(['a'])
    }
    await connection.batch(statements)
    expect(await connection.query(IDS)).toHaveLength(101)
  })

  test('keeps its place among calls that are not awaited', async () => {
    const connection = await newConnection()
    const [, first, , second, , , , third] = await Promise.allSettled([
      connection.batch([add('a'), add('b')]),
      connection.query(IDS),
      connection.batch([add('c'), IDS, add('a')]),
      connection.query(IDS),
      connection.begin(),
      connection.batch([add('d'), add('e')]),
      connection.rollback(),
      connection.query(IDS),
    ])
    expect([first.value, second.value, third.value]).toEqual(Array(3).fill(['a', 'b']))
  })
})

describe('a transaction', () => {
  test('sees its own writes, and keeps them only on commit', async () => {
    const connection = await newConnection()
    for (const [end, kept] of [
      ['rollback', []],
      ['commit', ['a', 'b']],
    ]) {
      await connection.begin()
      await connection.batch([add('a'), add('b')])
      expect(await connection.query(IDS)).toEqual(['a', 'b'])
      await connection[end]()
      expect(await connection.query(IDS)).toEqual(kept)
    }
  })

  test('stops a batch at its first failure, and keeps what came before', async () => {
    const connection = await newConnection()
    await connection.begin()
    await expect(connection.batch([add('a'), add('a'), add('b')])).rejects.toThrow(/UNIQUE/)
    await connection.commit()
    expect(await connection.query(IDS)).toEqual(['a'])
  })

  test('holds savepoints', async () => {
    const connection = await newConnection()
    await connection.begin()
    await connection.batch([add('a'), write('SAVEPOINT step'), add('b')])
    await connection.batch([write('ROLLBACK TO step'), write('RELEASE step')])
    await connection.batch([write('SAVEPOINT step'), add('c'), write('RELEASE step')])
    expect(await connection.query(IDS)).toEqual(['a', 'c'])
    await connection.rollback()
    expect(await connection.query(IDS)).toEqual([])
  })

  test('can be rolled back after SQLite has done so itself', async () => {
    const connection = await newConnection()
    await connection.begin()
    await expect(connection.batch([add('a'), addOrRollBack('a'), add('b')])).rejects.toThrow(/UNIQUE/)
    await connection.rollback()
    await expect(connection.batch([add('c'), add('c')])).rejects.toThrow(/UNIQUE/)
    expect(await connection.query(IDS)).toEqual([])
  })
})
