import { HTTPException } from 'hono/http-exception'
import { isRecord } from '../../arguments.ts'
import { MOST_REPORTS, REPORT_EVENTS, type Report } from '../../updates/format/report.ts'

/** The reasons for a rollback that speak against the release. */
export const FAULTS: readonly unknown[] = ['unconfirmed', 'crashed', 'failed']
/** Any other reason is stored as 'other', so that no text of a sender's choosing is ever kept or shown. */
const REASONS = [...FAULTS, 'closed', 'damaged', 'reset']

const refused = (message: string) => new HTTPException(400, { message })
const isHex = (value: unknown, digits: number): value is string =>
  typeof value === 'string' && value.length === digits && /^[0-9a-f]+$/.test(value)

export const isVersion = (value: unknown): value is string => isHex(value, 16)

function parseReport(value: unknown): Report {
  const { id, version, event: given, reason, previous } = isRecord(value) ? value : ({} as Record<string, unknown>)
  const event = REPORT_EVENTS.find((name) => name === given)
  if (!isHex(id, 32) || !isVersion(version) || !event) throw refused('A report needs an id, a version and an event.')
  if (event === 'rolled-back')
    return { id, version, event, reason: REASONS.includes(reason) ? String(reason) : 'other' }
  return { id, version, event, previous: event === 'confirmed' && isVersion(previous) ? previous : undefined }
}

export function parseReports(text: string): Report[] {
  let body: unknown
  try {
    body = JSON.parse(text)
  } catch {
    throw refused('The reports are not JSON.')
  }
  if (!isRecord(body) || body.format !== 1) throw refused('This server reads reports of format 1.')
  const { reports } = body
  if (!Array.isArray(reports) || reports.length > MOST_REPORTS)
    throw refused(`\`reports\` must be an array of up to ${MOST_REPORTS}.`)
  const parsed = reports.map(parseReport)
  // Or one request could pass for many devices.
  const ids = new Map(parsed.map(({ version, id }) => [version, id]))
  if (parsed.some(({ version, id }) => ids.get(version) !== id)) throw refused('A request speaks for one device.')
  return parsed
}
