import { webDriver } from 'haversack/web'
import { expect, test } from 'vitest'

test('webDriver refuses an option that it does not know', () => {
  expect(() => webDriver({ workerURL: '/worker.js' })).toThrow(/"workerURL" is not an option of webDriver.*workerUrl/)
  expect(() => webDriver(null)).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }))
  expect(() => webDriver({ backend: 'opfs', workerUrl: '/worker.js', wasmUrl: '/sqlite.wasm' })).not.toThrow()
})
