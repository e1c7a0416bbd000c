import type { Relation, Test } from '../filter.ts'
import { isScalar, type Json, type JsonScalar } from '../json.ts'
import { toStoredText } from '../stored-text.ts'
import { allOf, anyOf, bind, FALSE, type Fragment, raw, sql } from './fragment.ts'
import {
  FALSE_KEY,
  FIRST_ARRAY_KEY,
  FIRST_OBJECT_KEY,
  FIRST_STRING_KEY,
  keyOf,
  keyOfRow,
  NULL_KEY,
  TRUE_KEY,
} from './key.ts'

/** The tests that an index can answer or narrow. */
export type KeyTest = Extract<Test, { op: 'oneOf' | 'compare' | 'regex' | 'sql' }>

export function isKeyTest(test: Test): test is KeyTest {
  return test.op === 'oneOf' || test.op === 'compare' || test.op === 'regex' || test.op === 'sql'
}

/** Whether `keyPasses` says exactly what the test does, rather than letting more through. */
export function isDecidedByKey(test: KeyTest): boolean {
  return test.op === 'compare' || (test.op === 'oneOf' && test.containers.length === 0)
}

/** SQL that holds for the key of each value or element that passes the test. */
export function keyPasses(key: string, test: KeyTest): Fragment {
  if (test.op === 'compare') return compare(key, test.relation, test.value)
  if (test.op === 'sql') return test.passes(key)
  if (test.op === 'regex') return startsWith(key, literalPrefix(test.regex))
  if (test.containers.length === 0) return oneOf(key, [...test.scalars])
  // A document that holds an equal array is listed under that array's first element.
  const firsts = test.containers.flatMap((value) => (Array.isArray(value) ? value.slice(0, 1) : []))
  const from = test.containers.some(Array.isArray) ? FIRST_ARRAY_KEY : FIRST_OBJECT_KEY
  return anyOf([
    oneOf(key, [...test.scalars, ...firsts.filter(isScalar)]),
    raw(`(${key}>=${from} AND ${key}<${FALSE_KEY})`),
  ])
}

export function oneOf(key: string, values: readonly JsonScalar[]): Fragment {
  if (values.length === 0) return FALSE
  if (values.length === 1) return sql`${key}=${keyOf(values[0] as Json)}`
  return sql`${key} IN (SELECT ${keyOfRow('v')} FROM json_each(${bind(toStoredText(values))}) v)`
}

function compare(key: string, relation: Relation, value: string | number | boolean): Fragment {
  const [lowest, highest] =
    typeof value === 'number'
      ? [`>${NULL_KEY}`, `<${FIRST_STRING_KEY}`]
      : typeof value === 'string'
        ? [`>=${FIRST_STRING_KEY}`, `<${FIRST_ARRAY_KEY}`]
        : [`>=${FALSE_KEY}`, `<=${TRUE_KEY}`]
  // `likely` marks the end of the type as the poorer bound, so that a range is searched between its own two ends.
  return sql`(${key}${relation}${keyOf(value)} AND likely(${key}${relation.startsWith('<') ? lowest : highest}))`
}

function startsWith(key: string, prefix: string): Fragment {
  if (prefix === '') return compare(key, '>=', '')
  const next = prefix.slice(0, -1) + String.fromCharCode(prefix.charCodeAt(prefix.length - 1) + 1)
  return allOf([sql`${key}>=${bind(prefix)}`, sql`${key}<${bind(next)}`])
}

/** Text that every match starts with. Empty unless that is plain to see. */
export function literalPrefix({ source, ignoreCase, multiline }: RegExp): string {
  if (ignoreCase || multiline || source.includes('|')) return ''
  return /^\^((?:[\w ,:;@#=%&-](?![?*{]))*)/.exec(source)?.[1] ?? ''
}
