import { fit } from './fit.ts'

const QUIET_MS = 500
const REDRAW_MS = 100
const CLEAR_LINE = '\r\x1b[K'

export interface Progress {
  /** Cheap enough to call for every document. It draws nothing while the work is young. */
  update(describe: () => string): void
  /** For one long step, during which nothing can be drawn. */
  show(text: string): void
}

/** Keeps one line of status on standard error while `work` runs, if that is a terminal. */
export async function withProgress<T>(work: (progress: Progress) => Promise<T>, wanted = true): Promise<T> {
  const { stderr } = process
  if (!wanted || !stderr.isTTY || process.env.TERM === 'dumb') return work({ update() {}, show() {} })
  let nextDraw = performance.now() + QUIET_MS
  let drawn = false
  const show = (text: string) => {
    stderr.write(CLEAR_LINE + fit(text, (stderr.columns || 80) - 1))
    nextDraw = performance.now() + REDRAW_MS
    drawn = true
  }
  try {
    return await work({ show, update: (describe) => performance.now() >= nextDraw && show(describe()) })
  } finally {
    if (drawn) stderr.write(CLEAR_LINE)
  }
}

export function percent(done: number, total: number): string {
  return `${Math.min(100, Math.floor((100 * done) / (total || 1)))}%`
}
