// What the app and its server agree on.
import * as v from 'valibot'

/** All users sync with one space, so each sees the others' edits. */
export const SPACE = 'sales-team'

export const USERS = { north: 'North rep', south: 'South rep', office: 'Head office' }
export type User = keyof typeof USERS
export const isUser = (name: unknown): name is User => typeof name === 'string' && Object.hasOwn(USERS, name)

export const TERRITORIES = ['North', 'South'] as const
export const STAGES = ['Lead', 'Quoted', 'Customer', 'Dormant'] as const
export const MAX_VALUE = 1_000_000_000

/** Loose, so that an edit here keeps the fields that a later release has added. */
export const AccountSchema = v.looseObject({
  name: v.pipe(v.string(), v.trim(), v.nonEmpty()),
  city: v.string(),
  territory: v.picklist(TERRITORIES),
  stage: v.picklist(STAGES),
  value: v.pipe(v.number(), v.minValue(0), v.maxValue(MAX_VALUE)),
  notes: v.string(),
  sample: v.optional(v.boolean()),
})
export type Account = v.InferOutput<v.ObjectSchema<typeof AccountSchema.entries, undefined>>

export const NEW_ACCOUNT: Account = { name: '', city: '', territory: 'North', stage: 'Lead', value: 0, notes: '' }

/** The fields that people edit. */
export const LABELS = {
  name: 'Company',
  city: 'City',
  territory: 'Territory',
  stage: 'Stage',
  value: 'Yearly value',
  notes: 'Notes',
}
export type Field = keyof typeof LABELS
export const FIELDS = Object.keys(LABELS) as Field[]
