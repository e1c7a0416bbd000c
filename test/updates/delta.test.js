import { readFileSync } from 'node:fs'
import { deflateSync } from 'node:zlib'
import fc from 'fast-check'
import { expect, test } from 'vitest'
// The codec has no public name, and is too slow to reach through the CLI for hundreds of cases.
import { applyDelta } from '../../src/updates/delta/apply.ts'
import { createDelta } from '../../src/updates/delta/create.ts'
import { noise } from './helpers.js'

const deltaOf = (base, target) => Buffer.concat(createDelta(Buffer.from(base), Buffer.from(target)))
const applied = (base, delta) => Buffer.concat([...applyDelta(Buffer.from(base), delta)])
const vue = (version) =>
  readFileSync(new URL(`../../node_modules/vue-${version}/dist/vue.global.prod.js`, import.meta.url))

const piece = fc.constantFrom(
  'a',
  'b',
  '$',
  'ab',
  'abc',
  '1',
  '.',
  '...',
  '(',
  ')',
  ',',
  ' ',
  'return',
  'é',
  'x'.repeat(65),
)
const edit = fc.record({
  at: fc.nat(),
  cut: fc.nat(30),
  copy: fc.nat(),
  add: fc.array(piece, { maxLength: 4 }),
  from: piece,
  to: piece,
})

test('any edit of code, renames included, comes out exactly', () => {
  const property = fc.property(
    fc.array(piece, { maxLength: 400, size: 'max' }),
    fc.array(edit, { maxLength: 5 }),
    (pieces, edits) => {
      let next = [...pieces]
      for (const { at, cut, copy, add, from, to } of edits) {
        const start = copy % (next.length + 1)
        next.splice(at % (next.length + 1), cut, ...add, ...next.slice(start, start + cut))
        next = next.map((word) => (word === from ? to : word))
      }
      const [base, target] = [pieces.join(''), next.join('')]
      expect(applied(base, deltaOf(base, target)).toString()).toBe(target)
    },
  )
  fc.assert(property, { seed: 6, numRuns: 400 })
})

test.each([
  [
    'binary data',
    noise('a', 300_000),
    Buffer.concat([noise('a', 300_000).subarray(150_000), noise('b', 50), noise('a', 150_000)]),
  ],
  ['zeros', Buffer.alloc(200_000), Buffer.alloc(300_000)],
  ['an empty base', '', 'new'],
  ['an empty result', 'old', ''],
])('%s gives a small delta', (_, base, target) => {
  const delta = deltaOf(base, target)
  expect(applied(base, delta).equals(Buffer.from(target))).toBe(true)
  expect(delta.length).toBeLessThan(200)
})

test('a patch upgrade of Vue takes under 1,500 bytes', () => {
  const delta = deltaOf(vue('3.5.12'), vue('3.5.13'))
  expect(applied(vue('3.5.12'), delta).equals(vue('3.5.13'))).toBe(true)
  expect(deflateSync(delta).length).toBeLessThan(1500)
})

test('a delta written from the format description applies', () => {
  // Copy 6 bytes with the first name turned into "zz", insert "!", then copy 3 from the start, aside.
  const sections = [[0, 1, 0], [0, 11], [12, 7], [33], [0], [250, 122]]
  const delta = Buffer.from([1, ...sections.map(({ length }) => length), ...sections.flat()])
  expect(applied('a+b.a;', delta).toString()).toBe('zz+b.a;!zz+b')
})

test('a damaged delta gives wrong bytes or a typed error, and always ends', () => {
  const [base, target] = [vue('3.5.12').subarray(0, 4000), vue('3.5.13').subarray(500, 5000)]
  const delta = deltaOf(base, target)
  const codes = new Set()
  const property = fc.property(fc.nat(60), fc.nat(255), (at, byte) => {
    try {
      applied(base, Buffer.from(delta).fill(byte, at, at + 1))
    } catch (error) {
      codes.add(error.code)
    }
  })
  fc.assert(property, { seed: 6, numRuns: 500 })
  expect([...codes].sort()).toEqual(['DOWNLOAD_DAMAGED', 'NEWER_FORMAT'])
})
