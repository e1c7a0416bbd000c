// Stands in for the `fetch` of phones, over a server's `fetch` handler. `link.delay` is how long each answer takes.

const wait = (milliseconds) =>
  milliseconds && new Promise((done) => milliseconds < Infinity && setTimeout(done, milliseconds))

/** Ignores the signal, so the request stays open until the server ends it. */
async function buffered(link, url, { signal: _, ...init }) {
  const response = await link.server(new Request(url, init))
  const bytes = await response.arrayBuffer()
  await wait(link.delay)
  return new Response(bytes, response)
}

/** The globals that Capacitor's native-bridge.js leaves when CapacitorHttp is on. Only Android streams a GET. */
export const capacitorHttp = (platform) => (link) => ({
  Capacitor: { getPlatform: () => platform },
  CapacitorWebXMLHttpRequest: { fullObject: class {} },
  XMLHttpRequest: class {},
  async fetch(url, init) {
    if (platform === 'ios' || init.method === 'POST') return buffered(link, url, init)
    await wait(link.delay)
    return link.server(new Request(url, { ...init, signal: undefined }))
  },
})

/** A polyfill such as React Native's, whose answers have no `body`. */
export const unstreamed = (link) => ({
  async fetch(url, init) {
    const response = await buffered(link, url, init)
    const { ok, status, headers } = response
    return { ok, status, headers, text: () => response.text(), arrayBuffer: () => response.arrayBuffer() }
  },
})

/** Gives the headers, and then neither ends the body nor heeds the signal. */
export const stalling = (status) => async () =>
  new Response(new ReadableStream(), { status, headers: { 'content-type': 'text/plain' } })
