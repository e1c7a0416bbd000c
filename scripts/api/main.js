// Writes the report of all that the package promises: into api/, or the folder given.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { assets, manifest, ROOT } from '../entries.js'
import { cliReport } from './cli.js'
import { routesReport } from './routes.js'
import { typeReports } from './types.js'

const NOTICE = '<!-- Written by `npm run api`. A test fails while it differs from the build. -->'
const page = (title, sections) => `${[NOTICE, `# ${title}`, ...sections].join('\n\n')}\n`

const pages = new Map([['cli.md', page('The command line', await cliReport())]])
for (const { specifier, sections } of typeReports()) {
  if (specifier === manifest.name) {
    sections.push('## Files', assets.map((asset) => `- \`${asset.specifier}\``).join('\n'))
  }
  if (specifier === `${manifest.name}/server`) sections.push(...(await routesReport()))
  pages.set(`${specifier.split('/').at(-1)}.md`, page(specifier, sections))
}

const folder = process.argv[2] ?? join(ROOT, 'api')
mkdirSync(folder, { recursive: true })
if (!process.argv[2]) for (const file of readdirSync(folder)) rmSync(join(folder, file))
for (const [file, text] of pages) writeFileSync(join(folder, file), text)
