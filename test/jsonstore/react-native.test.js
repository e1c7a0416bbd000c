import { expect, test } from 'vitest'
import { JSONStore } from '../../dist/jsonstore-native.js'
import { errorOf } from './helpers.js'

test('on React Native, the error asks for a driver', async () => {
  JSONStore.configure({ directory: 'ignored' })
  expect((await errorOf(JSONStore.init({ people: {} }))).res.message).toMatch(/React Native.*`driver`/)
})
