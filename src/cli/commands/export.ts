import { Command } from 'commander'
import type { Store, StoreInfo } from '../../entry/node.ts'
import { DUMP_FORMAT, DUMP_MARK, type DumpFooter, type DumpHeader, type DumpHeading } from '../dump-format.ts'
import { examples } from '../options.ts'
import { jsonLine, print } from '../output/print.ts'
import { type Progress, percent, withProgress } from '../output/progress.ts'
import { locateStore, requireCollection, STORE_HELP, withStore } from '../stores.ts'
import { counted } from '../words.ts'

export const exportCommand = new Command('export')
  .summary('write a collection or a whole store as JSON Lines')
  .description(
    'Write a collection to standard output as JSON Lines. With no collection, write a dump of the whole store, ' +
      'with its indexes, search fields and version. `import` reads both back. The output is not encrypted.',
  )
  .argument('<store>', STORE_HELP)
  .argument('[collection]', 'the collection to write')
  .addHelpText(
    'after',
    examples('haversack export data/crm people > people.jsonl', 'haversack export data/crm | gzip > crm.dump.gz'),
  )
  .action((label: string, collection: string | undefined) =>
    withStore(locateStore(label), async (store) => {
      const info = await store.info()
      const write = (progress: Progress) => print(exportLines(store, info, collection, progress))
      await withProgress(write, !process.stdout.isTTY)
    }),
  )

async function* exportLines(store: Store, info: StoreInfo, only: string | undefined, progress: Progress) {
  const isDump = only === undefined
  const collections = isDump ? info.collections : [requireCollection(info, only)]
  const total = collections.reduce((sum, { count }) => sum + count, 0)
  let documents = 0
  const describe = () => `Exporting: ${percent(documents, total)}, ${counted(documents, 'document')}`
  if (isDump) yield jsonLine({ [DUMP_MARK]: DUMP_FORMAT, version: info.version } satisfies DumpHeader)
  for (const { name, indexes, search } of collections) {
    if (isDump) yield jsonLine({ collection: name, indexes, search } satisfies DumpHeading)
    for await (const document of store.collection(name).iterate()) {
      // `import` tells a document from a CouchDB envelope by an `_id` near the start of the first line.
      yield jsonLine(Object.assign(Object.create(null), { _id: document._id }, document))
      documents++
      progress.update(describe)
    }
  }
  if (isDump) yield jsonLine({ end: true, documents } satisfies DumpFooter)
}
