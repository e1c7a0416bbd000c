// Finds the dates that a schema wants as `Date` objects, by the issues that it raises about their text.

import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { Path } from '../../query/path.ts'

/** A union lists what each of its choices objects to, with paths that start at the union: Zod 4, Zod 3 and Valibot. */
interface Issue extends StandardSchemaV1.Issue {
  readonly errors?: readonly (readonly Issue[])[]
  readonly unionErrors?: readonly { readonly issues: readonly Issue[] }[]
  readonly issues?: readonly Issue[]
}

const ISO_DATE = /^((?:\d{4}|[+-]\d{6})-\d\d-\d\d)(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d))?$/

function isDateText(value: unknown): value is string {
  const day = typeof value === 'string' && ISO_DATE.exec(value)?.[1]
  // Some engines take 31 February for a day in March.
  return !!day && !Number.isNaN(Date.parse(value as string)) && !!new Date(day).toJSON()?.startsWith(day)
}

function memberOf(value: unknown, key: string): unknown {
  return typeof value === 'object' && value && Object.hasOwn(value, key) ? Reflect.get(value, key) : undefined
}

/** The places that the issues name and that hold a date as text. */
export function pathsOfDates(document: object, issues: readonly Issue[], from: Path = []): Path[] {
  return issues.flatMap(({ path = [], errors, unionErrors, issues: inner }) => {
    const place = [...from, ...Array.from(path, (step) => String(typeof step === 'object' ? step.key : step))]
    if (isDateText(place.reduce(memberOf, document))) return [place]
    // Zod 3 gives whole paths.
    if (Array.isArray(unionErrors)) return unionErrors.flatMap((error) => pathsOfDates(document, error.issues))
    const choices = errors ?? inner
    return Array.isArray(choices) ? pathsOfDates(document, choices.flat(), place) : []
  })
}

/** Turns the text at each place into a `Date`, in the document itself. */
export function putDates(document: object, places: readonly Path[]): object {
  for (const place of places) {
    const [parent, key] = [place.slice(0, -1).reduce(memberOf, document) as object, place.at(-1) as string]
    Reflect.set(parent, key, new Date(memberOf(parent, key) as string))
  }
  return document
}

/** The places where the input holds a date as text, and a schema's output holds something else or nothing. */
export function pathsOfLostDates(input: unknown, output: unknown, path: string[] = [], lost: Path[] = []): Path[] {
  if (typeof input === 'object' && input) {
    for (const key of Object.keys(input)) {
      path.push(key)
      pathsOfLostDates(memberOf(input, key), memberOf(output, key), path, lost)
      path.pop()
    }
  } else if (input !== output && isDateText(input) && !(output instanceof Date && +output === Date.parse(input))) {
    lost.push([...path])
  }
  return lost
}
