import { HaversackError } from '../../errors.ts'
import { LIMITS } from '../limits.ts'
import type { Path } from '../path.ts'
import { atPath, hasPositions, literal } from './json-path.ts'
import { elementRows } from './key.ts'

export const TOKENIZER = 'unicode61 remove_diacritics 2'

const charactersFrom = (first: number, last: number) =>
  Array.from({ length: last - first + 1 }, (_, index) => String.fromCharCode(first + index))

/**
 * The tokenizer removes the accents of Latin letters that decompose. These are the rest: each entry is a letter and
 * what stands for it. Vowel points of Hebrew and Arabic stand for nothing. Changing this changes the file format.
 */
const FOLDS = [
  ...'øo łl đd ðd ħh þth æae œoe άα έε ήη ίι ϊι όο ύυ ϋυ ώω ёе'
    .split(' ')
    .flatMap((fold) => [fold, fold.charAt(0).toUpperCase() + fold.slice(1)]),
  ...'ßss ẞss ıi ΐι ΰυ'.split(' '),
  ...charactersFrom(0x5b0, 0x5bc),
  ...charactersFrom(0x5c1, 0x5c2),
  ...charactersFrom(0x64b, 0x652),
]
const FOLDED_LETTERS = FOLDS.map((fold) => fold.charAt(0)).join('')
const FOLD_WIDTH = 3

function folded(text: string): string {
  const table = literal(FOLDS.map((fold) => fold.padEnd(FOLD_WIDTH)).join(''))
  const step = `replace(t,substr(${table},n,1),rtrim(substr(${table},n+1,${FOLD_WIDTH - 1})))`
  const end = FOLDS.length * FOLD_WIDTH
  const all = `(WITH RECURSIVE f(n,t) AS (
      SELECT 1,w
      UNION ALL SELECT n+${FOLD_WIDTH},${step} FROM f WHERE n<${end}
    )
    SELECT t FROM f WHERE n>${end})`
  const needsFolding = `length(w)<length(CAST(w AS BLOB)) AND w GLOB '*[${FOLDED_LETTERS}]*'`
  return `(SELECT CASE WHEN ${needsFolding} THEN ${all} ELSE w END FROM (SELECT ${text} AS w))`
}

/** SQL for the searchable text at a path: the strings and whole numbers there or anywhere below. */
export function searchTextAt(document: string, path: Path): string {
  const asJson =
    "CASE e.type WHEN 'text' THEN json_quote(e.value) WHEN 'true' THEN NULL WHEN 'false' THEN NULL ELSE e.value END"
  const all = `(SELECT group_concat(n.atom,' ')
    FROM (SELECT ${asJson} AS j ${elementRows(document, path)}) x,json_tree(x.j) n
    WHERE n.type IN ('text','integer'))`
  if (hasPositions(path)) return folded(all)
  const [type, value] = [atPath('json_type', document, path), atPath('json_extract', document, path)]
  return folded(`CASE ${type} WHEN 'text' THEN ${value} ELSE ${all} END`)
}

/** An FTS5 query for documents with a word that starts with each word of the text; `undefined` when it has none. */
export function searchQuery(text: string): string | undefined {
  const tooLong = () =>
    new HaversackError(
      'LIMIT_EXCEEDED',
      `A search takes at most ${LIMITS.searchWords} words and ${LIMITS.searchLength} characters.`,
    )
  if (text.length > LIMITS.searchLength) throw tooLong()
  const plain = FOLDS.reduce((result, fold) => result.replaceAll(fold.charAt(0), fold.slice(1)), text.normalize('NFC'))
  const words = [...new Set(plain.match(/[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu))]
  if (words.length > LIMITS.searchWords) throw tooLong()
  // Quoted, a word is never syntax. Naming it twice ranks a whole word above a longer one that only starts so.
  return words.map((word) => `("${word}" OR "${word}"*)`).join(' AND ') || undefined
}
