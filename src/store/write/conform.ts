import type { StandardSchemaV1 } from '@standard-schema/spec'
import { HaversackError, quoted } from '../../errors.ts'
import { cloneJson, type JsonDocument, type JsonObject } from '../../query/json.ts'
import { formatPath, type Path } from '../../query/path.ts'
import { pathsOfDates, pathsOfLostDates, putDates } from './dates.ts'

type Result = StandardSchemaV1.Result<unknown>
type Success = StandardSchemaV1.SuccessResult<unknown>

function after<T>(result: Result | PromiseLike<Result>, next: (result: Result) => T | Promise<T>): T | Promise<T> {
  return 'then' in result ? Promise.resolve(result).then(next) : next(result)
}

/** A validator that stops at its first issue shows one date in each round. */
const MAX_DATE_ROUNDS = 64

/** A date is stored as text. Where the schema objects to such text, it is tried again with a `Date` there. */
function validate(
  schema: StandardSchemaV1,
  document: JsonObject,
  dates: Path[] = [],
  round = 0,
): Result | Promise<Result> {
  // A schema may change what it is handed.
  const result = schema['~standard'].validate(putDates(cloneJson(document), dates))
  return after(result, (outcome) => {
    if (!outcome.issues) return keepDates(schema, document, dates, outcome, pathsOfLostDates(document, outcome.value))
    if (round === MAX_DATE_ROUNDS) return outcome
    const more = pathsOfDates(putDates(cloneJson(document), dates), outcome.issues)
    return more.length > 0 ? validate(schema, document, dates.concat(more), round + 1) : outcome
  })
}

/**
 * A fallback or a union passes over a date as text without an issue. So the dates that a result lacks are `tried` as
 * `Date` objects, fewer in each round, until all that are tried come through.
 */
function keepDates(
  schema: StandardSchemaV1,
  document: JsonObject,
  dates: Path[],
  first: Success,
  tried: Path[],
  round = 0,
): Result | Promise<Result> {
  if (tried.length === 0 || round === MAX_DATE_ROUNDS) return first
  return after(schema['~standard'].validate(putDates(cloneJson(document), dates.concat(tried))), (outcome) => {
    const failed = outcome.issues ? pathsOfDates(document, outcome.issues) : pathsOfLostDates(document, outcome.value)
    const names = new Set(failed.map(formatPath))
    const left = tried.filter((path) => !names.has(formatPath(path)))
    if (left.length < tried.length) return keepDates(schema, document, dates, first, left, round + 1)
    return outcome.issues ? first : outcome
  })
}

/** Runs a document through its schema. A schema may demand `_id` or forbid it, so a refusal is tried again without. */
export function conform(
  schema: StandardSchemaV1,
  document: JsonDocument,
  collection: string,
): Success | Promise<Success> {
  return after(validate(schema, document), (withId) => {
    if (!withId.issues) return withId
    const { _id, ...rest } = document
    return after(validate(schema, rest), (without) => {
      if (!without.issues) return without
      throw violation(collection, without.issues.length < withId.issues.length ? without.issues : withId.issues)
    })
  })
}

function pathOf({ path = [] }: StandardSchemaV1.Issue): string {
  return formatPath(path.map((step) => String(typeof step === 'object' ? step.key : step)))
}

/** A validator's issues may quote the document. They are kept out of the message, and out of a logged error. */
function violation(collection: string, issues: readonly StandardSchemaV1.Issue[]): HaversackError {
  const places = [...new Set(issues.map(pathOf))].slice(0, 10).map((path) => (path ? quoted(path) : 'its top level'))
  const error = new HaversackError(
    'SCHEMA_VIOLATION',
    `The document does not fit the schema of ${quoted(collection)} at ${places.join(', ')}. The error's \`issues\` say why.`,
  )
  return Object.defineProperty(error, 'issues', { value: issues })
}
