import stringWidth from 'string-width'
import { escapeControls } from './escape.ts'

/** Makes text safe to show, and cuts it to at most `width` columns of a terminal. */
export function fit(text: string, width: number): string {
  // Enough for the longest characters, and no time spent on the rest of a huge value.
  const start = text.slice(0, 16 * width)
  const safe = escapeControls(start) + (start.length < text.length ? '…' : '')
  if (stringWidth(safe) <= width) return safe
  let kept = ''
  let used = 1
  for (const { segment } of new Intl.Segmenter().segment(safe)) {
    used += stringWidth(segment)
    if (used > width) break
    kept += segment
  }
  return `${kept}…`
}

export function pad(text: string, width: number, side: 'left' | 'right' = 'left'): string {
  const gap = ' '.repeat(Math.max(0, width - stringWidth(text)))
  return side === 'left' ? text + gap : gap + text
}
