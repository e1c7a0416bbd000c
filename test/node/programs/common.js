import { writeSync } from 'node:fs'

export const [directory, ...args] = process.argv.slice(2)
export const key = Uint8Array.from({ length: 32 }, (_, index) => index + 1)

/** Unbuffered, so that what was said has been said when the process is killed. */
export function say(line) {
  for (;;) {
    try {
      return writeSync(1, `${line}\n`)
    } catch (error) {
      if (error.code !== 'EAGAIN') throw error
    }
  }
}
