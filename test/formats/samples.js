import { cpSync, mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { ROOT } from '../../scripts/entries.js'
import { run } from '../package/app.js'
import { KINDS } from './kinds.js'

export const FIXTURES = join(ROOT, 'test/formats/fixtures')

export const samplesIn = (folder) =>
  readdirSync(folder).flatMap((kind) => readdirSync(join(folder, kind)).map((version) => `${kind}/${version}`))

export function newFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'haversack-sample-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  return folder
}

export const make = (out, ...args) => run('node', ['test/formats/make.js', '--out', out, ...args], { cwd: ROOT })

export const needsPostgres = (sample) => sample.startsWith('server-postgres/')

export async function checkSample(sample) {
  const copy = newFolder()
  cpSync(join(FIXTURES, sample), copy, { recursive: true })
  await KINDS[sample.split('/')[0]].check(copy, newFolder())
}
