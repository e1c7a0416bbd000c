import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { read } from './read.js'

const PEOPLE = [
  { _id: 'a', name: 'Zoë 😀', n: -1.5e-7 },
  { _id: 'b', name: '東京\n"x"', tags: [true, null, {}] },
]
const [A, B] = PEOPLE.map((person) => JSON.stringify(person))

describe.each([1, 3, 65536])('in chunks of %i bytes', (chunk) => {
  const utf16be = (text) => Buffer.from(text, 'utf16le').swap16()

  test.each([
    ['an array', JSON.stringify(PEOPLE, null, 2)],
    ['JSON Lines with CRLF and blank lines', `\r\n${A}\r\n\r\n  \r\n${B}\r\n`],
    ['objects one after another', PEOPLE.map((person) => JSON.stringify(person, null, '\t')).join('')],
    ['joined files with byte-order marks', `\ufeff[${A}]\n\ufeff[${B}]\x1a`],
    ['UTF-16LE', Buffer.from(`\ufeff${A}\r\n${B}`, 'utf16le')],
    ['UTF-16LE with no mark', Buffer.from(`${A}\r\n${B}`, 'utf16le')],
    ['UTF-16BE', utf16be(`\ufeff[${A},${B}]`)],
    ['UTF-16BE with no mark', utf16be(`[${A},${B}]`)],
  ])('reads %s', async (_, content) => {
    expect(await read(content, { chunk })).toEqual(PEOPLE)
  })

  test.each([
    ['[{"a":1},\r\n {"a":2,}]', /^line 2, column 9: JSON allows no comma before }/],
    ['{"a":1}\r{"a" 2}', /^line 2, column 6: Expected a colon/],
    ['{"a":1}\n\n{"a":NaN}', /^line 3, column 6: .*no NaN/],
    ["[{'a':1}]", /^line 1, column 3: .*double quotes/],
    ['{"_id": ObjectId("5f")}', /^line 1, column 9: .*mongoexport/],
    ['[{"a":1},\n{"a":"cut', /^line 2, column 10: The input ends/],
    ['[{"a":1}', /^line 1, column 9: The input ends/],
    ['{"a":"C:\\users"}', /^line 1, column 9: This is not a JSON escape/],
    ['{"a":01}', /^line 1, column 7: Expected a comma/],
    ['[{"a":1},\n 7]', /^line 2, column 2: .*this is a number/],
    ['{"a":{"b":1,"\\u0062":2}}', /^line 1, .*"a\.b" appears twice/],
    [`{"a":${'['.repeat(200)}${']'.repeat(200)}}`, /nested more than 100/],
    [Buffer.from('[{"a":1},\n{"name":"Zo\xeb"}]', 'latin1'), /^line 2, column 12: .*not valid UTF-8.*--encoding/],
    [Buffer.from('{"a":"\ud83d"}', 'utf16le'), /^line 1, column 7: .*not valid UTF-16LE/],
    [Buffer.from('{"a":"é').subarray(0, -1), /^line 1, column 7: .*middle of a UTF-8 character/],
    [Buffer.from('1f8b0800', 'hex'), /gzip/],
  ])('names the place of fault %#', async (content, message) => {
    await expect(read(content, { chunk })).rejects.toThrow(message)
  })

  test('reads under a path and skips the rest', async () => {
    const text = `{"x":["\\"]}",{"items":1e999}],"data":{"a.b":[${A},${B}],"s":"\\\\"},"y":12.5e+3}`
    expect(await read(text, { chunk, path: ['data', 'a.b'] })).toEqual(PEOPLE)
  })
})

test('reads what JSON.parse reads, wherever the chunks end', async () => {
  const documents = fc.array(fc.jsonValue({ stringUnit: 'binary' }).map((value) => ({ value })))
  const property = fc.asyncProperty(
    documents,
    fc.integer({ min: 1, max: 40 }),
    fc.nat(2),
    async (all, chunk, indent) => {
      const text = JSON.stringify(all, null, indent)
      expect(JSON.stringify(await read(text, { chunk, verbatim: true }))).toBe(JSON.stringify(all))
    },
  )
  await fc.assert(property, { seed: 1, numRuns: 300 })
})

test('refuses what JSON.parse refuses, also in a value that is skipped', async () => {
  const tokens = fc.constantFrom(...'[ ] { } , : " \\ "a" "b": 0 1 - . e + true null'.split(' '), ' ', '\n')
  const property = fc.asyncProperty(
    fc.array(tokens, { maxLength: 6 }),
    fc.integer({ min: 1, max: 4 }),
    async (parts, chunk) => {
      const text = `{"docs":[],"padding":0,"skipped":${parts.join('')}}`
      const outcomes = await Promise.allSettled([
        read(text, { chunk, path: ['docs'] }),
        (async () => JSON.parse(text))(),
      ])
      expect(outcomes[0].status).toBe(outcomes[1].status)
    },
  )
  await fc.assert(property, { seed: 1, numRuns: 3000 })
})

test('reads a named encoding', async () => {
  const bytes = Buffer.from('{"price":"5 \x80, caf\xe9"}', 'latin1')
  expect(await read(bytes, { encoding: 'windows-1252' })).toEqual([{ price: '5 €, café' }])
})

test('keeps __proto__ as data', async () => {
  const [document] = await read('{"_id":"a","__proto__":{"admin":true}}')
  expect(JSON.stringify(document)).toBe('{"_id":"a","__proto__":{"admin":true}}')
  expect(document.admin).toBeUndefined()
})

describe('numbers', () => {
  test.each([
    '1895131128281567232',
    '9007199254740993',
    '1895131128281567232.0',
    '1e400',
    '1e-400',
    '0.12345678901234567891',
  ])('%s is refused by name, or kept as a string', async (number) => {
    const text = `{"user":{"id":${number}}}`
    await expect(read(text)).rejects.toThrow(/^line 1, column 15: .*"user\.id".*--big-numbers-as-strings/)
    expect(await read(text, { bigNumbersAsStrings: true })).toEqual([{ user: { id: number } }])
  })

  test.each([
    '9007199254740992',
    '1895131128281567200',
    '1e+21',
    '1.50000000000000000000',
    '0.10000000000000001',
    '5e-324',
  ])('%s is a number', async (number) => {
    expect(await read(`{"n":${number}}`, { bigNumbersAsStrings: true })).toEqual([{ n: Number(number) }])
  })
})

describe('ids', () => {
  test('a number becomes a string, and the field stays', async () => {
    expect(await read('{"k":{"id":7}}', { id: ['k', 'id'] })).toEqual([{ _id: '7', k: { id: 7 } }])
    expect(await read('{"_id":7}')).toEqual([{ _id: '7' }])
  })

  test.each([
    ['{"id":1}\n{"x":2}', ['id'], /^line 2, .*has no "id"/],
    ['{"_id":null}', undefined, /"_id" is null/],
    ['{"_id":""}', undefined, /"_id" is empty/],
    ['{"_id":{"year":2020}}', undefined, /"_id" is an object/],
  ])('%s is refused', async (text, id, message) => {
    await expect(read(text, { id })).rejects.toThrow(message)
  })
})

describe('an object around the documents', () => {
  test.each([
    ['{"links":[{}],"data":{"items":[{"a":1},{"a":2}]}}', /add --path "data\.items"/],
    ['{"ada":{"age":36},"alan":{"age":41}}', /holds only other objects/],
    ['{"error":"unauthorized","reason":"You are not authorized."}', /error reply from CouchDB/],
  ])('%s is taken for one document only when asked', async (text, message) => {
    await expect(read(text)).rejects.toThrow(message)
    expect(await read(text, { verbatim: true })).toEqual([JSON.parse(text)])
  })

  test('an object with an id, or with others after it, is a document', async () => {
    expect(await read('{"_id":"a","items":[{}]}')).toHaveLength(1)
    expect(await read('{"items":[{},{}]}\n{"items":[{}]}')).toEqual([{ items: [{}, {}] }, { items: [{}] }])
  })

  test('one too large to be a document still gets the advice', async () => {
    const text = JSON.stringify({ features: Array(20_000).fill({ text: 'x'.repeat(1000) }) })
    await expect(read(text)).rejects.toThrow(/larger than 16 MB.*--path "features"/)
  })

  test.each([
    ['{"a":1,"b":[]}', /has no key "items"\. Its keys are "a", "b"/],
    ['{"items":{}}', /"items" is not an array/],
    ['{"items":[],"items":[]}', /appears twice/],
    ['[{"items":[]}]', /is not an object/],
  ])('a path that does not fit %s is explained', async (text, message) => {
    await expect(read(text, { path: ['items'] })).rejects.toThrow(message)
  })
})
