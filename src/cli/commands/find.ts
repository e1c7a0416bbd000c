import { Command, Option } from 'commander'
import type { Collection } from '../../entry/node.ts'
import { hasCode, quoted } from '../../errors.ts'
import type { JsonObject } from '../../query/json.ts'
import { CliError } from '../errors.ts'
import { examples, fieldList, repeatable, wholeNumber } from '../options.ts'
import { jsonLine, print, say } from '../output/print.ts'
import { tableLines } from '../output/table.ts'
import { readFilter, type SortKey, sortKeys, sortObject } from '../query-arguments.ts'
import { locateStore, requireCollection, STORE_HELP, withStore } from '../stores.ts'

interface Options {
  search?: string
  sort?: SortKey[]
  limit?: number
  offset?: number
  fields?: string[]
  count?: boolean
  explain?: boolean
  json?: boolean
}

const TABLE_ROWS = 50

export const findCommand = new Command('find')
  .summary('query a collection by filter or by full text')
  .description('Print the documents that match: as a table on a terminal, and as JSON Lines when piped.')
  .argument('<store>', STORE_HELP)
  .argument('<collection>', 'the collection to query')
  .argument('[filter]', 'a MongoDB-style filter as JSON, or - for standard input')
  .addOption(new Option('--search <text>', 'full-text search, best match first').conflicts(['sort', 'offset']))
  .option('--sort <fields>', 'such as name,-age, where - means descending', repeatable(sortKeys))
  .option('--limit <n>', `at most n documents (default: ${TABLE_ROWS} in a table, otherwise all)`, wholeNumber)
  .option('--offset <n>', 'leave out the first n', wholeNumber)
  .option('--fields <fields>', 'only _id and these, such as name,address.city', repeatable(fieldList))
  .addOption(new Option('--count', 'print how many match').conflicts(['explain', 'limit', 'offset']))
  .addOption(new Option('--explain', 'print the plan and the indexes it uses').conflicts('search'))
  .option('--json', 'print JSON even on a terminal')
  .addHelpText(
    'after',
    examples(
      `haversack find data/crm people '{"age": {"$gte": 30}}' --sort -age --limit 10`,
      `haversack find data/crm people --search 'ada love' --fields name,email`,
      `haversack find data/crm people '{"email": "ada@example.org"}' --explain`,
    ),
  )
  .action(async (label: string, name: string, filterText: string | undefined, options: Options) => {
    const filter = await readFilter(filterText)
    await withStore(locateStore(label), async (store) => {
      const collection = store.collection<JsonObject>(name)
      // `info` counts every collection, so it is asked only when something seems amiss.
      if (!(await collection.findOne({}))) requireCollection(await store.info(), name)
      if (options.search !== undefined) await requireSearchFields(collection)
      const asTable = process.stdout.isTTY && !options.json
      if (options.count) await print([String(await count(collection, filter, options))])
      else if (options.explain) await print(await explain(collection, filter, options, asTable))
      else if (asTable) await printTable(collection, filter, options)
      else await print(jsonLines(matches(collection, filter, options)))
    })
  })

/** The library's own advice is for someone writing code. */
async function requireSearchFields(collection: Collection<JsonObject>): Promise<void> {
  try {
    await collection.search('')
  } catch (cause) {
    if (!hasCode(cause, 'INVALID_ARGUMENT')) throw cause
    const advice = "Add one: echo '[]' | haversack import STORE COLLECTION - --search FIELD"
    throw new CliError('usage', `${quoted(collection.name)} has no search fields. ${advice}`, { cause })
  }
}

async function* matches(
  collection: Collection<JsonObject>,
  filter: JsonObject,
  options: Options,
): AsyncGenerator<JsonObject> {
  const { search, sort, limit, offset, fields } = options
  if (search !== undefined) yield* await collection.search(search, { filter, limit, fields })
  else yield* collection.iterate(filter, { sort: sort && sortObject(sort), limit, offset, fields })
}

async function count(collection: Collection<JsonObject>, filter: JsonObject, { search }: Options): Promise<number> {
  if (search === undefined) return collection.count(filter)
  return (await collection.search(search, { filter, fields: [] })).length
}

async function explain(
  collection: Collection<JsonObject>,
  filter: JsonObject,
  { sort, limit }: Options,
  asTable: boolean,
) {
  const plan = await collection.explain(filter, { sort: sort && sortObject(sort), limit })
  if (!asTable) return [jsonLine(plan)]
  return [
    `Indexes    ${plan.indexes.join('; ') || 'none'}`,
    `Full scan  ${plan.scan ? 'yes' : 'no'}`,
    `Sort       ${plan.sort === 'index' ? 'by index' : 'in memory'}`,
    ...plan.steps.map((step, index) => `${index === 0 ? 'Steps' : '     '}      ${step}`),
  ]
}

async function* jsonLines(documents: AsyncIterable<JsonObject>): AsyncGenerator<string> {
  for await (const document of documents) yield jsonLine(document)
}

async function printTable(collection: Collection<JsonObject>, filter: JsonObject, options: Options): Promise<void> {
  let found = 0
  const isCut = () => options.limit === undefined && found > TABLE_ROWS
  async function* rows() {
    for await (const document of matches(collection, filter, { ...options, limit: options.limit ?? TABLE_ROWS + 1 })) {
      found++
      if (!isCut()) yield document
    }
  }
  const leading = options.fields ?? [...(options.sort ?? []).map(([field]) => field), ...Object.keys(filter)]
  await print(tableLines(rows(), process.stdout.columns || 80, leading))
  if (found === 0) say('No documents match.')
  if (isCut()) say(`These are the first ${TABLE_ROWS}. Add --limit for more, or --count for how many match.`)
}
