import { AsyncLocalStorage } from 'node:async_hooks'
import { createReadStream, existsSync } from 'node:fs'
import { invalidArgument } from '../../arguments.ts'
import { quoted } from '../../errors.ts'
import { writeWhole } from '../../node-files.ts'
import { nodeDriver } from '../../sql/node/driver.ts'
import type { Host } from '../host.ts'

const owners = new AsyncLocalStorage<object>()
let traced = 0

export const nodeHost: Host = {
  defaultDriver(directory) {
    if (directory !== undefined) return nodeDriver(directory)
    throw invalidArgument("On Node, say where the stores are kept with `directory`, such as './data'.")
  },

  tracer: {
    owner: () => owners.getStore(),
    run(owner, work) {
      traced++
      return owners.run(owner, work).finally(() => {
        // While it is on, it slows every promise in the process.
        if (--traced === 0) owners.disable()
      })
    },
  },

  files: {
    read: (path) => createReadStream(path, { highWaterMark: 1024 * 1024 }),
    async create(path, chunks) {
      if (existsSync(path)) throw invalidArgument(`${quoted(path)} exists. Give the path of a new file.`)
      await writeWhole(path, chunks)
    },
  },
}
