import { type Fragment, sql, TRUE } from '../../../query/sql/fragment.ts'
import { keyOf } from '../../../query/sql/key.ts'

/** SQLite refuses a pattern of more than 50,000 bytes. */
const MAX_PATTERN_CHARACTERS = 2000

function inAnyCase(character: string): string {
  const upper = character.toUpperCase()
  const forms = [character, upper, character.toLowerCase(), upper.toLowerCase(), upper === 'Σ' ? 'ς' : character]
  const letters = [...new Set(forms)].filter((form) => [...form].length === 1).join('')
  return letters !== character || '*?['.includes(character) ? `[${letters}]` : character
}

/** SQL for whether a key holds a text, ignoring case. No character of the text is a wildcard. */
export function holdsText(key: string, kind: 'contains' | 'startsWith' | 'endsWith', text: string): Fragment {
  if (text === '') return TRUE
  // SQLite's own folding ends with ASCII.
  if (/(?![a-zA-Z])\p{Changes_When_Casemapped}/u.test(text) && text.length <= MAX_PATTERN_CHARACTERS) {
    const letters = Array.from(text, inAnyCase).join('')
    const pattern = `${kind === 'startsWith' ? '' : '*'}${letters}${kind === 'endsWith' ? '' : '*'}`
    return sql`${key} GLOB ''||${keyOf(pattern)}`
  }
  const wanted = sql`lower(${keyOf(text)})`
  if (kind === 'endsWith') return sql`lower(substr(${key},-length(${keyOf(text)})))=${wanted}`
  return sql`instr(lower(${key}),${wanted})${kind === 'startsWith' ? '=1' : '>0'}`
}
