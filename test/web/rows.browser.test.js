import { expect, test } from 'vitest'
import { newConnection, read } from '../driver/helpers.js'

test('rows stay apart on their way from the worker, whatever they hold', async () => {
  const connection = await newConnection()
  const long = 'x'.repeat(200_000)
  for (const rows of [
    [],
    [''],
    ['', ''],
    ['1', '2'],
    ['a', 1],
    ['a', null],
    ['\ufeffé', '😀'],
    ['a', long, long, 'b'],
  ]) {
    expect(await connection.query(read('SELECT value AS v FROM json_each(?)', JSON.stringify(rows)))).toEqual(rows)
  }
  expect(await connection.query(read("SELECT 'a' AS v UNION ALL SELECT 'b'||char(0)||'c'"))).toEqual(['a', 'b\0c'])
})
