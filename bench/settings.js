const SCALES = ['ROUNDS', 'COUNT']

/** Whether this run is to put its figures into the docs. */
export const writing = process.argv.includes('--write')

const scaled = SCALES.filter((name) => process.env[name] !== undefined)
if (writing && scaled.length > 0) {
  console.error(`--write records full runs only. Unset ${scaled.join(' and ')}, or leave out --write.`)
  process.exit(2)
}

function scale(name, full) {
  const value = Number(process.env[name] ?? full)
  if (Number.isInteger(value) && value > 0) return value
  console.error(`${name} must be a whole number above 0.`)
  process.exit(2)
}

export const roundCount = (full) => scale('ROUNDS', full)
export const documentCount = (full) => scale('COUNT', full)
