/** The double for a decimal number, or `undefined` when it would be read back as another number. */
export function exactNumber(text: string): number | undefined {
  const value = Number(text)
  if (!Number.isFinite(value)) return undefined
  // A double holds any 15 digits.
  if (text.length <= 15 && !text.includes('e') && !text.includes('E')) return value
  const written = normalize(text)
  if (written.form === normalize(String(value)).form) return value
  // C and its kin print the double 0.1 as 0.10000000000000001. That is the same double, to every digit given.
  const mayBeLongSpelling = !Number.isInteger(value) && written.digits <= 100
  return mayBeLongSpelling && written.form === normalize(value.toPrecision(written.digits)).form ? value : undefined
}

/** One form for all spellings of a magnitude, and how many significant digits it has. */
function normalize(text: string): { form: string; digits: number } {
  const [mantissa = '', exponent = '0'] = text.replace(/^[-+]/, '').split(/e/i)
  const [whole = '', fraction = ''] = mantissa.split('.')
  const digits = whole + fraction
  const first = digits.search(/[1-9]/)
  if (first < 0) return { form: '0', digits: 1 }
  let end = digits.length
  while (digits[end - 1] === '0') end--
  return { form: `${digits.slice(first, end)}e${whole.length - first + Number(exponent)}`, digits: end - first }
}
