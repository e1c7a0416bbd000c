import { test } from 'vitest'
import { firstLibrary } from './first-library.js'
import { simulate } from './simulation.js'
import { BACKENDS } from './support.js'

test.each(BACKENDS.flatMap((backend) => [11, 12].map((seed) => [backend, seed])))(
  'on %s with seed %i, the simulation holds with devices of the first release in it',
  (backend, seed) => simulate(backend, seed, firstLibrary),
)
