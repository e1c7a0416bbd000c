import { expect, test } from 'vitest'
import { HaversackError } from '../../src/errors.ts'
import { deserializeError, serializeError } from '../../src/sql/web/serialized-error.ts'

const across = (error) => deserializeError(structuredClone(serializeError(error)))
const chainOf = (error) => (error ? [`${error.name}: ${error.message}`, ...chainOf(error.cause)] : [])

test('an error keeps its code and its causes', () => {
  const cause = new Error('disk I/O error', { cause: new DOMException('Broken.', 'UnknownError') })
  const error = across(new HaversackError('STORAGE_FAILED', 'Failed.', { cause }))
  expect(error).toBeInstanceOf(HaversackError)
  expect(error.code).toBe('STORAGE_FAILED')
  expect(chainOf(error)).toEqual(['HaversackError: Failed.', 'Error: disk I/O error', 'UnknownError: Broken.'])
})

test('a loop of causes ends', () => {
  const error = new Error('Again.')
  error.cause = error
  expect(chainOf(across(error))).toHaveLength(5)
})

test('nothing of a key or a document travels', async () => {
  const refused = await new Response('{"a":secret}').json().catch((error) => error)
  expect(refused.message).toContain('secret')
  const causes = [refused, 'secret', { message: 'secret' }, Object.assign(new Error('No.'), { params: ['secret'] })]
  for (const error of [refused, ...causes.map((cause) => new Error('Failed.', { cause }))]) {
    expect(JSON.stringify(serializeError(error))).not.toContain('secret')
  }
})

test('tabs of earlier releases, which know only `code` and `message`, understand and are understood', () => {
  expect(serializeError(new HaversackError('STORE_LOCKED', 'Held.', { cause: new Error('Why.') }))).toMatchObject({
    code: 'STORE_LOCKED',
    message: 'Held.',
  })
  // A DOMException has a number as its `code`.
  const { code, message } = serializeError(new DOMException('Full.', 'QuotaExceededError'))
  expect([code, message]).toEqual([undefined, 'QuotaExceededError: Full.'])
  expect(deserializeError({ code: 'STORE_LOCKED', message: 'Held.' }).code).toBe('STORE_LOCKED')
  expect(chainOf(deserializeError({ message: 'disk I/O error' }))).toEqual(['Error: disk I/O error'])
})
