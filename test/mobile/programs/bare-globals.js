// What React Native provides, and the Hermes of the command line does not.

globalThis.TextEncoder = class {
  encode(text) {
    return Uint8Array.from(encodeURIComponent(text).match(/%..|./g) ?? [], (part) =>
      part.length > 1 ? Number.parseInt(part.slice(1), 16) : part.charCodeAt(0),
    )
  }
}

globalThis.setInterval = (work, delay) => {
  const interval = {}
  const next = () => {
    interval.timer = setTimeout(() => {
      next()
      work()
    }, delay)
  }
  next()
  return interval
}
globalThis.clearInterval = (interval) => clearTimeout(interval?.timer)

for (const name of ['atob', 'btoa']) {
  globalThis[name] = () => {
    throw new Error(`This app was not expected to call ${name}.`)
  }
}
