import { describe } from 'vitest'
import { engineSuite } from './engine-suite.js'
import { storeSuite } from './store-suite.js'
import { memoryEngine, newPath } from './support.js'

describe('sqlite', () => {
  engineSuite(newPath)
  storeSuite()
})
describe('files', () => engineSuite(() => ({ ...newPath(), storageType: 'files' })))
describe("an app's engine", () => engineSuite(() => ({ ...newPath(), storageType: memoryEngine() })))
