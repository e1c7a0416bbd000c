// A benchmark prints its tables and charts through this file, and ends with `saveReport`.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { cpus, totalmem, type } from 'node:os'
import { barChart } from './chart.js'
import { writing } from './settings.js'

const DOCS = new URL('../docs/', import.meta.url)
const blocks = []
const charts = new Map()

export function median(values) {
  const sorted = [...values].sort((a, b) => a - b)
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
}

/** Three significant digits, or the whole number where that has more. */
export const figure = (value) => (value < 99.95 ? value.toPrecision(3) : Math.round(value).toLocaleString('en-US'))

/** Sums up the results of `measureRound`. An engine counts in the rounds that it ran in; in none, it gives NaN. */
export function summarize(rounds) {
  const middle = (pick) => median(rounds.map(pick).filter(Number.isFinite))
  return {
    time: (operation, engine) => middle((round) => round[operation][engine]),
    /** The median of each round's own ratio, which noise moves less than a ratio of medians. */
    ratio: (operation, engine, other) => middle((round) => round[operation][engine] / round[operation][other]),
  }
}

/** Marks a figure against its target. A miss fails the run. */
export function verdict(met) {
  if (!met) process.exitCode = 1
  return met ? 'met' : '**missed**'
}

export const atMost = (value, target, digits = 2) =>
  `${value.toFixed(digits)}, at most ${target}: ${verdict(value <= target)}`
export const atLeast = (value, target, digits = 1) =>
  `${value.toFixed(digits)}, at least ${target}: ${verdict(value >= target)}`

export function printText(text) {
  blocks.push(text)
  console.log(`${text}\n`)
}

export function printTable(header, rows) {
  printText([header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n'))
}

/** Adds docs/images/bench-NAME.svg to the report. `panels` is `{ label: { bar: value } }`; a NaN has no bar. */
export function drawChart(name, title, panels, highlighted = 'Haversack') {
  const barsOf = (values) =>
    Object.entries(values)
      .filter(([, value]) => Number.isFinite(value))
      .map(([bar, value]) => ({ name: bar, value, caption: figure(value), ours: bar === highlighted }))
  const drawn = Object.entries(panels).map(([label, values]) => ({ label, bars: barsOf(values) }))
  const path = `images/bench-${name}.svg`
  charts.set(path, barChart(title, drawn))
  blocks.push(`![${title}](${path})`)
}

export function hardware() {
  const memory = Math.round(totalmem() / 2 ** 30)
  return `${type()}, ${cpus().length} × ${cpus()[0].model.trim()}, ${memory} GB, Node ${process.versions.node}`
}

/** Puts `text` between the two markers of a benchmark in a page. */
export function betweenMarkers(page, name, text) {
  const [opening, closing] = [`<!-- bench ${name} -->`, `<!-- end ${name} -->`]
  const [start, end] = [page.indexOf(opening), page.indexOf(closing)]
  if (start < 0 || end < start) throw new Error(`docs/benchmarks.md lacks ${opening} followed by ${closing}.`)
  return `${page.slice(0, start)}${opening}\n\n${text}\n\n${page.slice(end)}`
}

/** Under `--write`, puts all that was reported into docs/benchmarks.md. `software` adds to the hardware line. */
export function saveReport(name, ...software) {
  if (!writing) return
  const source = `\`npm run bench -- ${name}\` on ${[hardware(), ...software].join(', ')}.`
  const file = new URL('benchmarks.md', DOCS)
  const page = betweenMarkers(readFileSync(file, 'utf8'), name, [...blocks, source].join('\n\n'))
  mkdirSync(new URL('images/', DOCS), { recursive: true })
  for (const [path, svg] of charts) writeFileSync(new URL(path, DOCS), svg)
  writeFileSync(file, page)
}
