import { lookup } from 'mrmime'
import { type Chunks, streamOf } from '../bytes.ts'

export const ONE_YEAR = 'max-age=31536000, public'

export interface Content {
  readonly size: number
  readonly etag: string
  readonly headers: Record<string, string>
  /** From `start` up to, but without, `end`. */
  read(start: number, end: number): Chunks
}

const MORE_TYPES = new Map([['ico', 'image/x-icon']])

export function knownType(path: string): string | undefined {
  const extension = /\.([a-z0-9]+)$/i.exec(path)?.[1]?.toLowerCase()
  const type: unknown = extension && (MORE_TYPES.get(extension) ?? lookup(extension))
  return typeof type === 'string' ? type : undefined
}

export const typeOf = (path: string): string => knownType(path) ?? 'application/octet-stream'

export function plainAnswer(status: number, text: string, headers?: Record<string, string>): Response {
  return new Response(`${text}\n`, {
    status,
    headers: {
      'content-type': 'text/plain',
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
      ...headers,
    },
  })
}

const bare = (tag: string) => tag.trim().replace(/^W\//, '').replaceAll('"', '')

/** Several ranges, or a malformed one, are answered with the whole. */
function rangeOf(request: Request, { size, etag }: Content): [number, number] | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(request.headers.get('range') ?? '') ?? []
  const condition = request.headers.get('if-range')
  if ((!first && !last) || (condition !== null && bare(condition) !== etag)) return undefined
  if (!first) return [Math.max(0, size - Number(last)), size]
  if (last && Number(last) < Number(first)) return undefined
  return [Number(first), last ? Math.min(size, Number(last) + 1) : size]
}

/** Answers GET or HEAD, with conditions and ranges. */
export function respond(request: Request, content: Content): Response {
  const { size } = content
  const etag = encodeURIComponent(content.etag)
  const headers = new Headers({ ...content.headers, etag: `"${etag}"`, 'accept-ranges': 'bytes' })
  const held = request.headers.get('if-none-match')?.split(',').map(bare) ?? []
  if (held.includes(etag) || held.includes('*')) return new Response(null, { status: 304, headers })
  const range = rangeOf(request, { ...content, etag })
  const [start, end] = range ?? [0, size]
  if (range && start >= end) return plainAnswer(416, 'No such range.', { 'content-range': `bytes */${size}` })
  if (range) headers.set('content-range', `bytes ${start}-${end - 1}/${size}`)
  headers.set('content-length', String(end - start))
  const body = request.method === 'HEAD' || size === 0 ? null : streamOf(content.read(start, end))
  return new Response(body, { status: range ? 206 : 200, headers })
}
