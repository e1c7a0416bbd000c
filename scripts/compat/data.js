// Questions to MDN's browser-compat-data.

import { createRequire } from 'node:module'

const data = createRequire(import.meta.url)('@mdn/browser-compat-data')
const { builtins } = data.javascript

const BROWSERS = {
  safari: ['safari', 'safari_ios'],
  chrome: ['chrome', 'chrome_android'],
  webview: ['webview_android'],
  firefox: ['firefox'],
}

const isAtMost = (version, floor) => Number.parseFloat(String(version).replace('≤', '')) <= Number.parseFloat(floor)

function isSupported(statements, floor) {
  return [statements].flat().some(({ version_added, version_removed, flags, prefix, alternative_name }) => {
    if (flags || prefix || alternative_name) return false
    return isAtMost(version_added, floor) && !isAtMost(version_removed, floor)
  })
}

/** The browsers of `floors` that lack a feature, such as `safari 16.4`. */
export function lacking({ __compat: { support } }, floors) {
  return Object.entries(floors)
    .filter(([browser, floor]) => BROWSERS[browser].some((id) => support[id] && !isSupported(support[id], floor)))
    .map(([browser, floor]) => `${browser} ${floor}`)
}

const own = (object, key) => (object && Object.hasOwn(object, key) && object[key].__compat ? object[key] : undefined)

function ownerNamed(name) {
  if (name === 'WebAssembly') return data.webassembly.api
  return own(data.api, name) ?? own(builtins, name) ?? own(builtins.Intl, name) ?? own(data.webassembly.api, name)
}

export const globalFeature = (name) => own(data.api, name) ?? own(builtins, name) ?? own(data.api.Window, name)

export function memberFeature(ownerName, name, isStatic) {
  const owner = ownerNamed(ownerName)
  const shared = /^(Big)?(Int|Uint|Float)\d+(Clamped)?Array$/.test(ownerName) ? builtins.TypedArray : undefined
  // Only the web's interfaces mark their static members.
  return (isStatic ? own(owner, `${name}_static`) : undefined) ?? own(owner, name) ?? own(shared, name)
}

const byMemberName = new Map()
for (const owner of [data.api, builtins, data.webassembly.api].flatMap(Object.values)) {
  for (const name of Object.keys(owner).filter((key) => own(owner, key)))
    byMemberName.set(name, [...(byMemberName.get(name) ?? []), owner[name]])
}

/** The members of that name, of any interface. */
export const membersNamed = (name) => byMemberName.get(name) ?? []

export const LOOKBEHIND = data.javascript.regular_expressions.lookbehind_assertion
export const ASYNC_STREAM = data.api.ReadableStream['@@asyncIterator']

export const wasmFeature = (name) => data.webassembly[name]
