import { isObject, type Json, type JsonObject } from '../../query/json.ts'
import type { Notes } from './notes.ts'

/** Gives the plain value, or `undefined` when the wrapper does not hold what MongoDB would put in it. */
type Conversion = (content: Json, toNumber: (text: string) => Json) => Json | undefined

const DECIMAL = /^(?:[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|-?Infinity|NaN)$/i
const ISO_DATE = /^(\d{4}-\d\d-\d\d)T\d\d:\d\d:\d\d(?:\.\d{1,3})?(?:Z|[-+]\d\d:?\d\d)$/

const number: Conversion = (content, toNumber) => (matches(content, DECIMAL) ? toNumber(content) : undefined)

/** What has no plain form stays as it is written, and loses nothing. */
const keep: Conversion = () => undefined

const CONVERSIONS = new Map<string, Conversion>([
  ['$oid', (content) => (matches(content, /^[\da-f]{24}$/i) ? content : undefined)],
  ['$uuid', (content) => (matches(content, /^[\da-f-]{36}$/i) ? content : undefined)],
  ['$binary', uuid],
  ['$date', isoDate],
  ['$numberInt', number],
  ['$numberLong', number],
  ['$numberDouble', number],
  ['$numberDecimal', number],
  ['$timestamp', keep],
  ['$regularExpression', keep],
])

/** Turns a wrapper of MongoDB Extended JSON into a plain value, and notes its type. */
export function fromExtendedJson(object: JsonObject, toNumber: (text: string) => Json, notes: Notes): Json {
  const [type = '', ...others] = Object.keys(object)
  const convert = others.length === 0 ? CONVERSIONS.get(type) : undefined
  if (!convert) return object
  const value = convert(object[type] as Json, toNumber)
  notes.mention(
    value === undefined ? 'Extended JSON with no plain form, left as written' : 'Extended JSON made plain',
    type,
  )
  return value ?? object
}

const WRAPPER_START = new RegExp(
  `\\{"\\$(?=(?:${[...CONVERSIONS.keys()].map((type) => type.slice(1)).join('|')})":)`,
  'g',
)

/**
 * Respells the `$` of what looks like a wrapper in the output of `JSON.stringify`. To any JSON reader the key is the
 * same, but MongoDB never writes it so, and `import` leaves it alone.
 */
export function escapeDollarKeys(json: string): string {
  return json.replace(WRAPPER_START, '{"\\u0024')
}

function matches(content: Json | undefined, pattern: RegExp): content is string {
  return typeof content === 'string' && pattern.test(content)
}

/** In the form in which the store keeps a `Date`, so that dates compare correctly. */
function isoDate(content: Json): string | undefined {
  if (typeof content === 'number') return new Date(content).toJSON() ?? undefined
  if (!matches(content, ISO_DATE)) return undefined
  // `Date` would roll the 30th of February over into March.
  const day = content.slice(0, 10)
  return new Date(day).toJSON()?.startsWith(day) ? (new Date(content).toJSON() ?? undefined) : undefined
}

function uuid(content: Json): string | undefined {
  if (!isObject(content) || !matches(content.subType, /^0?4$/) || !matches(content.base64, /^[\w+/]{22}==$/)) {
    return undefined
  }
  const hex = Buffer.from(content.base64, 'base64').toString('hex')
  return hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')
}
