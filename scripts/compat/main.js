// Checks dist/ against the oldest browsers in floors.js. An argument names another built copy of the package.
import { findTooNew } from './check.js'

const problems = findTooNew(process.argv[2] ?? '.')
for (const problem of problems) console.error(problem)
process.exitCode = problems.length > 0 ? 1 : 0
