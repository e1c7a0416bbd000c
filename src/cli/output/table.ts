import stringWidth from 'string-width'
import { isObject, type Json, type JsonObject } from '../../query/json.ts'
import { formatPath } from '../../query/path.ts'
import { counted, listNames } from '../words.ts'
import { fit, pad } from './fit.ts'

type Row = Map<string, Json>

interface Column {
  readonly name: string
  readonly side: 'left' | 'right'
  /** The width at which nothing in the sample is cut. */
  readonly fullWidth: number
  width: number
}

/** The columns are laid out from this many documents, so that any number can follow in constant memory. */
const SAMPLE = 200
/** A UUID fits. A wider column is cut to this before any column is left out. */
const FAIR_WIDTH = 36
const GAP = '  '

/** The lines of a table with a column for each field that fits, nested fields by their paths. */
export async function* tableLines(
  documents: AsyncIterable<JsonObject> | Iterable<JsonObject>,
  screenWidth: number,
  leadingFields: readonly string[] = [],
): AsyncGenerator<string> {
  const sample: Row[] = []
  const hidden = new Set<string>()
  let columns: Column[] | undefined
  const line = (row: Row, shown: Column[]) => {
    for (const name of row.keys()) if (hidden.size < 1000 && !shown.some((c) => c.name === name)) hidden.add(name)
    return draw(shown, ({ name }) => cellText(row.get(name)))
  }
  function* start() {
    const shown = layOut(sample, screenWidth, leadingFields)
    columns = shown
    yield draw(shown, ({ name }) => name)
    yield draw(shown, ({ width }) => '─'.repeat(width))
    for (const row of sample) yield line(row, shown)
  }
  for await (const document of documents) {
    const row = new Map(leaves(document, []))
    if (columns) yield line(row, columns)
    else if (sample.push(row) === SAMPLE) yield* start()
  }
  if (!columns && sample.length > 0) yield* start()
  if (hidden.size > 0) {
    yield ''
    yield fit(`${counted(hidden.size, 'more field')} (see --fields, --json): ${listNames([...hidden])}`, screenWidth)
  }
}

function* leaves(object: JsonObject, path: string[]): Generator<[string, Json]> {
  for (const [key, value] of Object.entries(object)) {
    if (isObject(value) && Object.keys(value).length > 0) yield* leaves(value, [...path, key])
    else yield [formatPath([...path, key]), value]
  }
}

function cellText(value: Json | undefined): string {
  if (value === undefined) return ''
  return typeof value === 'string' ? value : JSON.stringify(value)
}

function layOut(rows: Row[], screenWidth: number, leadingFields: readonly string[]): Column[] {
  const present = [...new Set(rows.flatMap((row) => [...row.keys()]))]
  const leading = ['_id', ...leadingFields].flatMap((field) =>
    present.filter((name) => name === field || name.startsWith(`${field}.`)),
  )
  const columns: Column[] = []
  let free = screenWidth + GAP.length
  for (const name of new Set([...leading, ...present])) {
    const values = rows.map((row) => row.get(name))
    const fullWidth = Math.max(1, ...[name, ...values.map(cellText)].map((text) => stringWidth(fit(text, screenWidth))))
    const width = Math.min(fullWidth, FAIR_WIDTH, free - GAP.length)
    if (columns.length > 0 && width < Math.min(fullWidth, FAIR_WIDTH / 3)) break
    const side = values.every((value) => typeof (value ?? 0) === 'number') ? 'right' : 'left'
    columns.push({ name, side, fullWidth, width })
    free -= width + GAP.length
  }
  for (const column of columns) {
    const extra = Math.min(free, column.fullWidth - column.width)
    column.width += extra
    free -= extra
  }
  return columns
}

function draw(columns: readonly Column[], text: (column: Column) => string): string {
  return columns
    .map((column) => pad(fit(text(column), column.width), column.width, column.side))
    .join(GAP)
    .trimEnd()
}
