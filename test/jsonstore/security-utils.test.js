import { WL } from 'haversack/jsonstore'
import { expect, test } from 'vitest'
import { codeOf } from './helpers.js'

const utils = WL.SecurityUtils

test('keygen is PBKDF2-HMAC-SHA1 with the salt as text', async () => {
  // RFC 6070 gives the first 20 bytes.
  const key = await utils.keygen({ password: 'password', salt: 'salt', iterations: 4096 })
  expect(key).toMatch(/^4b007901b765489abead49d926f721d065a429c1[\da-f]{24}$/)
  expect(await codeOf(utils.keygen({ password: '', salt: 'salt', iterations: 1 }))).toBe(2)
  expect(await codeOf(utils.keygen({ password: 'p', salt: 'salt', iterations: 1e9 }))).toBe(1)
})

test('encrypted text comes back, and any change to it is noticed', async () => {
  const [key, text] = [await utils.localRandomString(), '\ufeffgrüße 🎒']
  const [first, second] = [await utils.encrypt({ key, text }), await utils.encrypt({ key, text })]
  expect(Object.keys(first)).toEqual(['ct', 'iv', 'src', 'v'])
  expect(first.ct).not.toBe(second.ct)
  expect(await utils.decrypt({ ...first, key: key.toUpperCase() })).toBe(text)

  const flipped = (hex) => (hex[0] === '0' ? '1' : '0') + hex.slice(1)
  for (const change of [
    { key: flipped(key) },
    { ct: flipped(first.ct) },
    { iv: second.iv },
    { ct: first.ct.slice(2) },
  ]) {
    expect(await codeOf(utils.decrypt({ ...first, key, ...change }))).toBe(16)
  }
  for (const change of [{ src: 'java' }, { v: '1' }, { v: '3' }, { key: 'short' }, { iv: undefined }]) {
    expect(await codeOf(utils.decrypt({ ...first, key, ...change }))).toBe(2)
  }
})

test('random strings, Base64 and the switches', async () => {
  const strings = [utils.localRandomString(), utils.localRandomString(3), utils.remoteRandomString()]
  expect((await Promise.all(strings)).map((text) => /^[\da-f]*/.exec(text)[0].length)).toEqual([64, 6, 40])
  expect(await utils.localRandomString()).not.toBe(await strings[0])
  expect(await codeOf(utils.remoteRandomString(65))).toBe(1)
  expect([await utils.base64Encode('grüße'), await utils.base64Decode('Z3LDvMOfZQ==')]).toEqual([
    'Z3LDvMOfZQ==',
    'grüße',
  ])
  expect(await codeOf(utils.base64Decode('%'))).toBe(2)
  expect([await utils.enableOSNativeEncryption(false), await utils.enableNativeEncryption(true)]).toEqual([0, 0])
})
