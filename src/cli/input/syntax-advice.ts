const ADVICE: [ahead: RegExp, advice: string][] = [
  [/^(?:\/[/*]|#)/, 'JSON has no comments.'],
  [/^['‘’“”]/, 'JSON strings take straight double quotes.'],
  [/^-?(?:NaN|Infinity)\b/, 'JSON has no NaN or Infinity: write null or a string.'],
  [/^(?:True|False|None|TRUE|FALSE|NULL)\b/, 'JSON spells them true, false and null.'],
  [/^(?:ObjectId|ISODate|Number(?:Long|Int|Decimal))\(/, 'This is MongoDB shell output: use mongoexport instead.'],
  [/^```/, 'This is a Markdown code fence. Remove it.'],
  [/^</, 'This looks like HTML or XML.'],
  [/^[\u00a0\u2000-\u200f\u202f\u2060\u3000\ufeff]/, 'There is an invisible character or a special space here.'],
  [/^\0/, 'There is a NUL character here. Does the file mix encodings?'],
]

/** How many characters `adviceFor` needs to see. */
export const ADVICE_LENGTH = 16

/** Names a common mistake from the text at a syntax error, without repeating that text. */
export function adviceFor(ahead: string): string | undefined {
  return ADVICE.find(([pattern]) => pattern.test(ahead))?.[1]
}
