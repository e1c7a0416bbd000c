import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { promisify } from 'node:util'
import { ROOT } from '../../../scripts/entries.js'

export const PASSWORD = 'sample'
export const KEY = new Uint8Array(32).fill(1)

export const cli = async (...args) =>
  (await promisify(execFile)(process.execPath, [join(ROOT, 'dist/cli.js'), ...args])).stdout

export function writeFiles(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true })
    writeFileSync(join(folder, path), content)
  }
  return folder
}

/** Gives what `work` makes of a thing that has `close`, and closes it. */
export async function closing(opening, work) {
  const opened = await opening
  try {
    return await work(opened)
  } finally {
    await opened.close()
  }
}

export const ids = (documents) => documents.map(({ _id }) => _id)

export const assertHas = (actual, expected) =>
  assert.deepEqual(Object.fromEntries(Object.keys(expected).map((key) => [key, actual[key]])), expected)
