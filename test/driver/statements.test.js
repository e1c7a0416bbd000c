import { describe, expect, test } from 'vitest'
import { add, IDS, newConnection, read, write } from './helpers.js'

const VALUES = [
  ...[null, 0, 1, -1, 0.5, -1234.25, 2 ** 31, Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER],
  ...['', '1', 'null', '?', `'"\\`, 'a;\n-- b /* c', 'DELETE FROM t RETURNING id', '\x01\t\r', 'é日本😀\u2028\uffff'],
]

describe('values', () => {
  test('keep their type and content, in writes and in reads', async () => {
    const connection = await newConnection()
    await connection.batch(VALUES.map((value, place) => write('INSERT INTO t VALUES (?,?)', `id${place}`, value)))
    expect(await connection.query(read('SELECT value AS v FROM t ORDER BY rowid'))).toEqual(VALUES)
    for (const [place, value] of VALUES.entries()) {
      expect(await connection.query(read('SELECT ? AS v', value))).toEqual([value])
      expect(await connection.query(read('SELECT id AS v FROM t WHERE value IS ?', value))).toEqual([`id${place}`])
    }
  })

  test('come by the thousand, or megabytes long', async () => {
    const connection = await newConnection()
    const ids = Array.from({ length: 4096 }, (_, index) => String(index).padStart(4, '0'))
    const long = 'é'.repeat(1_000_000)
    await connection.batch([
      write(`INSERT INTO t(id) VALUES ${ids.map(() => '(?)')}`, ...ids),
      write('UPDATE t SET value=? WHERE id=?', long, '0007'),
    ])
    expect(await connection.query(IDS)).toEqual(ids)
    expect((await connection.query(read("SELECT value AS v FROM t WHERE id='0007'")))[0] === long).toBe(true)
  })
})

describe('queries', () => {
  test('give the named column, or nothing', async () => {
    const connection = await newConnection()
    expect(await connection.query(IDS)).toEqual([])
    expect(await connection.query({ ...IDS, single: true })).toEqual([])
    expect(await connection.query(read("SELECT 1 AS a, 'x' AS v, 3 AS z"))).toEqual(['x'])
    expect(await connection.query({ ...read('SELECT NULL AS v'), single: true })).toEqual([null])
  })

  test('stop no earlier than the row that passes maxText', async () => {
    const connection = await newConnection()
    const ids = ['aaaa', 'bbbb', 'cccc', 'dddd']
    await connection.batch(ids.map(add))
    const found = await connection.query({ ...IDS, maxText: 8 })
    expect(found).toEqual(ids.slice(0, Math.max(3, found.length)))
  })

  test('follow changes of the schema, plans included', async () => {
    const connection = await newConnection()
    const plan = { sql: 'EXPLAIN QUERY PLAN SELECT id FROM t WHERE value=?', params: [1], column: 'detail' }
    await connection.batch([add('a'), write('CREATE INDEX by_value ON t(value)')])
    expect(String(await connection.query(plan))).toContain('by_value')
    await connection.batch([write('DROP INDEX by_value')])
    expect(String(await connection.query(plan))).not.toContain('by_value')
    expect(await connection.query({ ...IDS, single: true })).toEqual(['a'])
    await connection.batch([write('DROP TABLE t')])
    await expect(connection.query(IDS)).rejects.toThrow(/no such table/)
  })
})

describe('SQL', () => {
  test('reaches SQLite as written', async () => {
    const connection = await newConnection()
    const text = 'a;\nend; -- ? "?" sqlite_master returning (x)'
    await connection.batch([
      // Capacitor's plugin turns a DELETE into an UPDATE once it sees these two columns.
      write('CREATE TABLE log(line, last_modified, sql_deleted)'),
      write(
        `CREATE TRIGGER logged AFTER INSERT ON t BEGIN INSERT INTO log(line) VALUES ('${text}'); INSERT INTO log(line) VALUES (NEW.id); END`,
      ),
      add('a'),
      write('DELETE FROM log WHERE line=?', 'a'),
    ])
    expect(await connection.query(read('SELECT line AS v FROM log'))).toEqual([text])
    expect(await connection.query(read(`SELECT '${text}'||(?>0) AS v`, 5))).toEqual([`${text}1`])
    expect(await connection.query(read("SELECT name AS v FROM sqlite_master WHERE type='trigger'"))).toEqual(['logged'])
  })

  test('is that of SQLite 3.39 or later, with JSON and FTS5', async () => {
    const connection = await newConnection()
    const [version] = await connection.query(read('SELECT sqlite_version() AS v'))
    expect(Number(version.split('.')[1])).toBeGreaterThanOrEqual(39)
    expect(await connection.query(read("SELECT ?->>'$.a' AS v", '{"a":7}'))).toEqual([7])
    await connection.batch([
      write('CREATE VIRTUAL TABLE words USING fts5(text)'),
      write("INSERT INTO words(rowid,text) VALUES (3,'leaning tower')"),
    ])
    expect(await connection.query(read('SELECT rowid AS v FROM words WHERE words MATCH ?', 'tow*'))).toEqual([3])
    const check = { sql: 'PRAGMA integrity_check', params: [], column: 'integrity_check' }
    expect(await connection.query(check)).toEqual(['ok'])
  })

  test('runs with a write-ahead log, full syncs and no temporary files', async () => {
    const connection = await newConnection()
    const [schema] = await connection.query(read("SELECT schema AS v FROM pragma_table_list WHERE name='t'"))
    const setting = (name) => connection.query({ sql: `PRAGMA ${schema}.${name}`, params: [], column: name })
    expect(await setting('journal_mode')).toEqual(['wal'])
    expect(await setting('synchronous')).toEqual([2])
    expect(await setting('temp_store')).toEqual([2])
  })

  test("fails with SQLite's own message, and without the values", async () => {
    const connection = await newConnection()
    const refusal = "SELECT RAISE(ABORT,'not_today') WHERE NEW.id='refused'"
    await connection.batch([add('private'), write(`CREATE TRIGGER guard AFTER INSERT ON t BEGIN ${refusal}; END`)])
    for (const statements of [[add('private')], [add('other'), add('private')]]) {
      const error = await connection.batch(statements).catch((reason) => reason)
      expect(error.message).toContain('UNIQUE constraint failed: t.id')
      expect(error.message).not.toContain('private')
    }
    await expect(connection.batch([add('refused')])).rejects.toThrow(/not_today/)
    await expect(connection.query(read('SELECT missing AS v FROM t'))).rejects.toThrow(/no such column/)
  })
})
