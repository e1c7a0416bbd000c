import type { Host } from '../../../store/host.ts'
import { runIsolated } from '../promise.ts'
import type { Platform } from '../runtime/platform.ts'

interface JQuery {
  (target: unknown): { trigger(type: string, values: unknown[]): void }
  readonly fn?: { jquery?: string }
  readonly event: { triggered?: string | undefined }
}

/** MobileFirst brings a copy of its own, as `WLJQ`. */
function jQueries(): JQuery[] {
  const { jQuery, $, WLJQ } = globalThis as Record<string, unknown>
  return [...new Set([jQuery, $, WLJQ] as (JQuery | undefined)[])].filter((one): one is JQuery =>
    Boolean(one?.fn?.jquery),
  )
}

function fireEvent(type: string, values: unknown[]): void {
  const target = globalThis.document?.body ?? globalThis.document
  if (!target) return
  const copies = jQueries()
  for (const jQuery of copies) runIsolated(() => jQuery(target).trigger(type, values))
  // This is how jQuery keeps its listeners from hearing an event a second time through the DOM.
  for (const jQuery of copies) jQuery.event.triggered = type
  target.dispatchEvent(new CustomEvent(type, { bubbles: true, detail: values }))
  for (const jQuery of copies) jQuery.event.triggered = undefined
}

function legacyStorage(): Storage | undefined {
  try {
    return globalThis.localStorage
  } catch {
    // The browser's settings can forbid even looking.
    return undefined
  }
}

export const webPlatform = (host: Host): Platform => ({ host, fireEvent, legacyStorage })
