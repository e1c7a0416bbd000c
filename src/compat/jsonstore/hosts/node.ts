import { readFile } from 'node:fs/promises'
import { invalidArgument } from '../../../arguments.ts'
import { ifMissing } from '../../../node-files.ts'
import { withStorageErrors } from '../../../sql/errors.ts'
import { nodeHost } from '../../../store/hosts/node.ts'
import type { Platform } from '../runtime/platform.ts'

export const nodePlatform: Platform = {
  // Without the tracer: no call ever waits behind the face's transaction, and tracing slows every promise.
  host: {
    defaultDriver(directory) {
      if (directory !== undefined) return nodeHost.defaultDriver(directory)
      throw invalidArgument(
        "On Node, first say where the stores are kept: JSONStore.configure({ directory: './data' }).",
      )
    },
  },
  readFile: (path) => withStorageErrors(() => readFile(path).catch(ifMissing)),
}
