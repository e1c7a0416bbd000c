import { test } from 'vitest'
import { simulate } from './simulation.js'
import { BACKENDS } from './support.js'

const SEEDS = { sqlite: [1, 2, 3, 4, 5, 6], postgres: [7, 8] }

test.each(BACKENDS.flatMap((backend) => SEEDS[backend].map((seed) => [backend, seed])))(
  'on %s with seed %i, all devices converge, no edit is lost, no line overtakes its order and stock is conserved',
  (backend, seed) => simulate(backend, seed),
)
