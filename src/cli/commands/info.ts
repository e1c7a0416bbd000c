import { Command } from 'commander'
import type { StoreInfo } from '../../entry/node.ts'
import { examples } from '../options.ts'
import { print } from '../output/print.ts'
import { locateStore, STORE_HELP, withStore } from '../stores.ts'
import { counted, formatBytes, formatCount } from '../words.ts'

export const infoCommand = new Command('info')
  .summary('show the size, collections and indexes of a store')
  .argument('<store>', STORE_HELP)
  .option('--json', 'print one line of JSON')
  .addHelpText('after', examples('haversack info data/crm', 'haversack info data/crm --json | jq .collections'))
  .action((label: string, options: { json?: boolean }) =>
    withStore(locateStore(label), async (store) => {
      const info = await store.info()
      await print(options.json ? [JSON.stringify(info)] : describe(info))
    }),
  )

function* describe(info: StoreInfo): Generator<string> {
  yield `Store      ${info.name}`
  yield `Encrypted  ${info.encrypted ? 'yes' : 'no'}`
  yield `Size       ${formatBytes(info.size)}`
  yield `Version    ${info.version} (file format ${info.format})`
  for (const { name, count, pending, indexes, search } of info.collections) {
    yield ''
    yield `${name}: ${counted(count, 'document')}, ${formatCount(pending)} pending`
    for (const { fields, unique } of indexes) yield `  ${unique ? 'unique' : 'index '}   ${fields.join(', ')}`
    if (search.length > 0) yield `  search   ${search.join(', ')}`
  }
}
