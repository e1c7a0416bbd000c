export function median(values) {
  const sorted = [...values].sort((a, b) => a - b)
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
}

/** Prints a Markdown table, ready for docs/benchmarks.md. */
export function printTable(header, rows) {
  for (const cells of [header, header.map(() => '---'), ...rows]) console.log(`| ${cells.join(' | ')} |`)
  console.log()
}

/** Marks a figure against its target. A miss fails the run. */
export function verdict(met) {
  if (!met) process.exitCode = 1
  return met ? 'met' : 'MISSED'
}
