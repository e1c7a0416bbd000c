interface CapacitorGlobals {
  Capacitor?: { getPlatform?(): string }
  CapacitorWebXMLHttpRequest?: { fullObject: unknown }
  XMLHttpRequest?: unknown
}

/** The platform's name, if CapacitorHttp has replaced `fetch` with one that buffers and cannot be cancelled. */
export function capacitorHttpPlatform(): string | undefined {
  const { Capacitor, CapacitorWebXMLHttpRequest: original, XMLHttpRequest } = globalThis as CapacitorGlobals
  // It replaces XMLHttpRequest too, which is the surer sign: many libraries wrap `fetch`.
  return original && original.fullObject !== XMLHttpRequest ? Capacitor?.getPlatform?.() : undefined
}
