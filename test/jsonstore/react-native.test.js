import { expect, test } from 'vitest'
import { configure, JSONStore } from '../../dist/jsonstore-native.js'
import { errorOf } from './helpers.js'

test('on React Native, the error asks for a driver', async () => {
  configure({ directory: 'ignored' })
  expect((await errorOf(JSONStore.init({ people: {} }))).res.message).toMatch(/React Native.*`driver`/)
})
