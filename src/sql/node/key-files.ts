import { readFileSync } from 'node:fs'
import { rm } from 'node:fs/promises'
import { join } from 'node:path'
import { utf8 } from '../../encoding.ts'
import type { KeyStore } from '../../key-store.ts'
import { ifMissing, writeWhole } from '../../node-files.ts'
import { fileNameOf } from '../file-name.ts'

/** Keeps each key record in `NAME.key`, beside the store. */
export function keyFiles(directory: string): KeyStore {
  const pathOf = (name: string) => join(directory, `${fileNameOf(name)}.key`)
  return {
    async get(name) {
      try {
        return readFileSync(pathOf(name), 'utf8')
      } catch (error) {
        return ifMissing(error)
      }
    },
    set: (name, record) => writeWhole(pathOf(name), [utf8(record)]),
    async delete(name) {
      await rm(`${pathOf(name)}.partial`, { force: true })
      await rm(pathOf(name), { force: true })
    },
  }
}
