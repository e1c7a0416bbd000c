import { spawnSync } from 'node:child_process'
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { summarize } from '../../bench/report.js'
import { takeTurns } from '../../bench/turns.js'

const PAGE = 'Before\n<!-- bench small -->\nold\n<!-- end small -->\nAfter\n'

/** Runs a small benchmark in a copy of the kit. */
function runSmall(args, env = {}, ending = '') {
  const root = mkdtempSync(join(tmpdir(), 'haversack-kit-'))
  onTestFinished(() => rmSync(root, { recursive: true }))
  for (const file of ['bench/report.js', 'bench/chart.js', 'bench/settings.js', 'docs/benchmarks.md', 'package.json'])
    cpSync(file, join(root, file))
  writeFileSync(join(root, 'docs/benchmarks.md'), PAGE)
  const script = `import { atMost, drawChart, printTable, saveReport } from './report.js'
    drawChart('small', 'A < B', { Get: { Haversack: 2, Absent: NaN } })
    printTable(['Ratio'], [[atMost(1.4, 1.3)]])
    ${ending}
    saveReport('small')`
  writeFileSync(join(root, 'bench/small.js'), script)
  const { status } = spawnSync(process.execPath, ['bench/small.js', ...args], { cwd: root, env })
  const read = (file) => readFileSync(join(root, 'docs', file), 'utf8')
  return { status, read, files: readdirSync(join(root, 'docs')) }
}

test('--write puts the tables, the chart and the hardware between the markers, and a miss fails the run', () => {
  const { status, read } = runSmall(['--write'])
  expect(status).toBe(1)
  expect(read('benchmarks.md')).toMatch(
    /^Before\n<!-- bench small -->\n\n!\[A < B\]\(images\/bench-small.svg\)\n\n.*\| 1.40, at most 1.3: \*\*missed\*\* \|\n\n`npm run bench -- small` on .* Node [\d.]+\n\n<!-- end small -->\nAfter\n$/s,
  )
  expect(read('images/bench-small.svg')).toContain('A &#60; B')
  expect(read('images/bench-small.svg')).not.toContain('Absent')
})

test.each([
  ['was not asked to', [], {}, '', 1],
  ['has fewer rounds', ['--write'], { ROUNDS: '1' }, '', 2],
  ['has fewer documents', ['--write'], { COUNT: '1000' }, '', 2],
  ['fails', ['--write'], {}, 'throw new Error()', 1],
])('a run that %s writes nothing', (_, args, env, ending, expected) => {
  const { status, read, files } = runSmall(args, env, ending)
  expect([status, read('benchmarks.md'), files]).toEqual([expected, PAGE, ['benchmarks.md']])
})

test('engines take turns in alternating order, and must agree', async () => {
  const order = []
  const engine = (name, wrongAt) => ({ get: (input) => order.push(name) && (input === wrongAt ? -1 : input) })
  const operation = { name: 'get', inputs: [1, 2] }
  const times = await takeTurns({ a: engine('a'), absent: {}, b: engine('b') }, operation, 0)
  expect([order.join(''), Object.keys(times)]).toEqual(['abba', ['a', 'b']])
  await expect(takeTurns({ a: engine('a'), b: engine('b', 2) }, operation, 0)).rejects.toThrow('different results')
})

test('an engine is compared only in the rounds that it ran in', () => {
  const { time, ratio } = summarize([{ get: { a: 1 } }, { get: { a: 2 } }, { get: { a: 4, b: 8 } }])
  expect([time('get', 'a'), time('get', 'b'), ratio('get', 'b', 'a'), time('get', 'c')]).toEqual([2, 8, 2, Number.NaN])
})
