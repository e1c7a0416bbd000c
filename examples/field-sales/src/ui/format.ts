import { type Field, LABELS } from '../model.ts'

const euros = new Intl.NumberFormat('en', { style: 'currency', currency: 'EUR', maximumFractionDigits: 0 })

export const money = (value: number) => euros.format(value)
export const counted = (count: number, noun: string) => `${count} ${noun}${count === 1 ? '' : 's'}`
export const kilobytes = (bytes: number) => `${(bytes / 1000).toFixed(1)} kB`

/** These two also take fields that only another release knows. */
export const labelOf = (field: string) => (Object.hasOwn(LABELS, field) ? LABELS[field as Field] : field)

export function textOf(field: string, value: unknown): string {
  if (value === undefined || value === '') return '(empty)'
  if (field === 'value' && typeof value === 'number') return money(value)
  return typeof value === 'string' ? value : JSON.stringify(value)
}

export function changedFields(before: object | null, after: object | null): string[] {
  const [a, b]: Record<string, unknown>[] = [{ ...before }, { ...after }]
  const differs = (field: string) => field !== '_id' && JSON.stringify(a?.[field]) !== JSON.stringify(b?.[field])
  return Object.keys({ ...a, ...b }).filter(differs)
}
