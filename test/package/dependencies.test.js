import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT } from '../../scripts/entries.js'
import { packagesImportedBy } from './imports.js'

// Here they would resolve all the same, and the fault would show only in a fresh clone or an install from git.
test('the build and the examples need nothing of test/tools', () => {
  const files = ['src', 'examples'].flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true }).map((file) => join(ROOT, folder, file)),
  )
  const tools = JSON.parse(readFileSync(join(ROOT, 'test/tools/package.json'), 'utf8')).devDependencies
  const imported = packagesImportedBy([...files, join(ROOT, 'tsdown.config.js')])
  expect(imported).toContain('tsdown')
  expect(imported.filter((name) => name in tools)).toEqual([])
})
