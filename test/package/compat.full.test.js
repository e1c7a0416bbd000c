import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import loadWabt from 'wabt'
import { findTooNew } from '../../scripts/compat/check.js'
import { FLOORS } from '../../scripts/compat/floors.js'

test('the build uses nothing that the oldest browsers lack', () => {
  expect(findTooNew('.')).toEqual([])
})

test('the docs state the same oldest browsers', () => {
  const rows = readFileSync('docs/browser.md', 'utf8').match(/(\| [\d.]+ ){4}\|/g)
  expect(rows).toEqual(Object.values(FLOORS).map((floors) => `| ${Object.values(floors).join(' | ')} |`))
})

test('the check finds what is too new for each part, and leaves the rest', async () => {
  const wabt = await loadWabt()
  const files = {
    'package.json': JSON.stringify({
      exports: {
        '.': { node: './node.js', browser: './store.js' },
        './unlisted': { import: './unlisted.js' },
        './simd.wasm': './simd.wasm',
        './vite': './node.js',
        './service-worker': './sw.js',
        './service-worker.global.js': './classic.js',
      },
    }),
    'node.js': 'export const groups = Object.groupBy([], String)',
    'unlisted.js': "export const bytes = Uint8Array.fromBase64('')",
    'simd.wasm': wabt.parseWat('', '(module (func (result v128) (i8x16.splat (i32.const 0))))').toBinary({}).buffer,
    'classic.js': 'var haversack=(function(){return[[].toSorted(),URL.canParse("")]})();',
    'sw.js': `export const answer = () => Response.json({})
      export const fine = async () => [(await fetch('/')).json(), /(?<=a)b/, [].toSorted(), new CompressionStream('gzip')]`,
    'store.js': `export const lazy = () => [import('./lazy.js'), import('./block.js'), import('./pattern.js')]
      export const fine = (list) => [list.at(-1), globalThis.requestIdleCallback?.(), typeof CompressionStream !== 'undefined' && new CompressionStream('gzip')]`,
    'lazy.js': `export const sorted = (list) => list.toSorted()
      export const { withResolvers } = Promise
      export const signal = globalThis.AbortSignal.any([])
      export const stream = new CompressionStream('gzip')
      export const bytes = new Response('').bytes()
      export const pattern = new RegExp('(?<!a)b')
      for await (const chunk of new Blob([]).stream());`,
    'block.js': 'export class A { static { A.b = 1 } }',
    'pattern.js': 'export const pattern = /(?<=a)b/',
  }
  const root = mkdtempSync(join(tmpdir(), 'haversack-'))
  onTestFinished(() => rmSync(root, { recursive: true }))
  for (const [name, text] of Object.entries(files)) writeFileSync(join(root, name), text)
  expect(findTooNew(root).map((problem) => problem.replace(/( is missing|(?<=store):).*/, ''))).toEqual([
    'lazy.js:1: #toSorted',
    'lazy.js:2: Promise.withResolvers',
    'lazy.js:3: AbortSignal.any',
    'lazy.js:4: CompressionStream',
    'lazy.js:5: Response#bytes',
    'lazy.js:6: lookbehind',
    'lazy.js:7: for await over a ReadableStream',
    'block.js: syntax too new for store',
    'pattern.js: syntax too new for store',
    'unlisted.js:1: Uint8Array.fromBase64',
    'simd.wasm: syntax too new for store',
    'sw.js:1: Response.json',
    'sw.js:2: Array#toSorted',
    'classic.js:1: Array#toSorted',
    'classic.js:1: URL.canParse',
  ])
})
