import { test } from 'vitest'
import { checkHistories } from './model/properties.js'

test('many more histories neither strand a device nor strike a sound build', () => checkHistories(2, 100), 600_000)
