/** A piece of SQL with a value for each of its `?`. */
export interface Fragment {
  readonly sql: string
  readonly params: readonly (string | number | null)[]
}

/** Joins SQL. A string is inserted as SQL text, so it must never come from a user: values go through `bind`. */
export function sql(texts: TemplateStringsArray, ...parts: (Fragment | string)[]): Fragment {
  let text = texts[0] as string
  let params: Fragment['params'] = []
  for (let index = 0; index < parts.length; index++) {
    const part = parts[index] as Fragment | string
    if (typeof part === 'string') text += part
    else {
      text += part.sql
      if (part.params.length > 0) params = params.length === 0 ? part.params : [...params, ...part.params]
    }
    text += texts[index + 1]
  }
  return { sql: text, params }
}

export function raw(text: string): Fragment {
  return { sql: text, params: [] }
}

export function bind(value: string | number | null): Fragment {
  return { sql: '?', params: [value] }
}

/** For LIMIT and OFFSET. With a bare `?` there, SQLite prepares the statement anew each time it runs. */
export function bindCount(count: number): Fragment {
  return { sql: '?+0', params: [Number.isFinite(count) ? count : -1] }
}

/** Takes one part or more. */
export function joinSql(parts: readonly Fragment[], separator: string): Fragment {
  return parts.reduce((joined, part) => sql`${joined}${separator}${part}`)
}

export const TRUE = raw('1')
export const FALSE = raw('0')

/** To SQLite each further operand is one level deeper, and it refuses an expression of 1,000 levels. */
const MAX_OPERANDS = 250

function connect(parts: readonly Fragment[], operator: string, neutral: Fragment, absorbing: Fragment): Fragment {
  if (parts.includes(absorbing)) return absorbing
  const kept = parts.filter((part) => part !== neutral)
  if (kept.length > MAX_OPERANDS) {
    const halves = [kept.splice(0, kept.length >> 1), kept].map((half) => connect(half, operator, neutral, absorbing))
    return sql`(${joinSql(halves, operator)})`
  }
  return kept.length > 1 ? sql`(${joinSql(kept, operator)})` : (kept[0] ?? neutral)
}

export const allOf = (parts: readonly Fragment[]): Fragment => connect(parts, ' AND ', TRUE, FALSE)
export const anyOf = (parts: readonly Fragment[]): Fragment => connect(parts, ' OR ', FALSE, TRUE)
export const negate = (part: Fragment): Fragment => (part === TRUE ? FALSE : part === FALSE ? TRUE : sql`NOT (${part})`)

/** Makes any name a bare identifier, and keeps apart names that differ in case, which SQLite would not. */
export function identifier(name: string): string {
  return name.replace(/[^a-z0-9]/g, (unit) => `_${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
}

export function fromIdentifier(text: string): string {
  return text.replace(/_([0-9a-f]{4})/g, (_, unit) => String.fromCharCode(Number.parseInt(unit, 16)))
}
