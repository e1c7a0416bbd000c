// `npm run release:good` and `npm run release:broken`.
import { parseArgs } from 'node:util'
import { publishNext } from './channel.ts'
import { DATA_OPTION, foldersIn, run } from './command.ts'

const NEXT_STEPS = {
  good: 'Choose "Restart to update", and it comes back in another colour.',
  broken:
    'It renames City to Town in every account, and never confirms.\n' +
    'Choose "Restart to update", save an edit to some notes, and wait for the rollback.',
}

run(async () => {
  const { values, positionals } = parseArgs({ options: DATA_OPTION, allowPositionals: true })
  const kind = positionals.join(' ')
  if (kind !== 'good' && kind !== 'broken') throw new Error('Say which release to publish: good or broken.')
  const { label, report } = await publishNext(foldersIn(values.data), kind === 'broken')
  console.log(`${report}\nThe app offers version ${label} within a few seconds. ${NEXT_STEPS[kind]}`)
})
