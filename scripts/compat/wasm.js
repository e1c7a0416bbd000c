// An engine refuses a whole WebAssembly module for one instruction that it does not know.

import { readFileSync } from 'node:fs'
import loadWabt from 'wabt'
import { lacking, wasmFeature } from './data.js'

const wabt = await loadWabt()

/** wabt's names, and MDN's. Any other feature counts as missing. */
const NAMES = {
  bulk_memory: 'bulk-memory-operations',
  multi_value: 'multi-value',
  mutable_globals: 'api',
  reference_types: 'reference-types',
  sat_float_to_int: 'non-trapping-float-to-int-conversions',
  sign_extension: 'sign-extension-operations',
  simd: 'fixed-width-SIMD',
  tail_call: 'tail-calls',
}

/** Why browsers of `floors` would refuse the module, if they would. */
export function newerWasm(file, floors) {
  const isThere = (name) => name in NAMES && lacking(wasmFeature(NAMES[name]), floors).length === 0
  const features = Object.fromEntries(Object.keys(wabt.FEATURES).map((name) => [name, isThere(name)]))
  try {
    // Copied, since wabt reads past the end of a Buffer that is part of a pool.
    const module = wabt.readWasm(new Uint8Array(readFileSync(file)), features)
    try {
      module.validate(features)
    } finally {
      module.destroy()
    }
  } catch (error) {
    return error.message.split('\n').slice(0, 2).join(' ')
  }
}
