// Checks the code and the links of README.md and docs/, here or in the folder given.
import { ROOT } from '../entries.js'
import { blocksOf } from './blocks.js'
import { brokenLinks } from './links.js'
import { readPages } from './pages.js'
import { typeFaults } from './types.js'

const root = process.argv[2] ?? ROOT
const pages = readPages(root)
const { scripts, faults } = blocksOf(pages)
faults.push(...typeFaults(scripts), ...brokenLinks(root, pages))

for (const fault of faults) console.log(fault)
console.log(`${scripts.length} scripts in ${pages.length} pages: ${faults.length} faults.`)
process.exitCode = faults.length > 0 ? 1 : 0
