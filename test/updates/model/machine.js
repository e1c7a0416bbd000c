// What a browser gives its pages and workers, on a clock that only the test moves.
import { createHash, webcrypto } from 'node:crypto'
import { inflateSync } from 'node:zlib'

const never = () => new Promise(() => {})
const turn = () => new Promise((resolve) => setImmediate(resolve))

function Inflater() {
  const parts = []
  return new TransformStream({
    transform: (chunk) => void parts.push(chunk),
    flush: (controller) => controller.enqueue(new Uint8Array(inflateSync(Buffer.concat(parts)))),
  })
}

function cachedResponse(bytes) {
  const chunks = [bytes]
  const reader = { read: async () => ({ done: chunks.length === 0, value: chunks.pop() }), cancel: async () => {} }
  return { body: { getReader: () => reader }, blob: async () => new Blob([bytes]) }
}

export function newMachine() {
  const timers = new Set()
  const lockQueues = new Map()
  const cache = new Map()
  let [now, calls, realWork] = [1e12, 0, 0]

  async function settle() {
    for (let before; before !== calls || realWork > 0; ) {
      before = calls
      await turn()
      await turn()
    }
  }

  async function advance(milliseconds) {
    const end = now + milliseconds
    for (;;) {
      await settle()
      const [next] = [...timers].filter(({ at }) => at <= end).sort((a, b) => a.at - b.at)
      if (!next) break
      now = next.at
      if (next.every) next.at += next.every
      else timers.delete(next)
      next.run()
    }
    now = end
  }

  /** A page or a worker. Once it has ended, its timers and locks are gone and its calls never return. */
  function newRealm() {
    const own = new Set()
    let end
    const realm = { alive: true, ended: new Promise((resolve) => (end = resolve)) }
    realm.end = () => {
      realm.alive = false
      for (const timer of own) timers.delete(timer)
      end()
    }
    const call =
      (work) =>
      async (...args) => {
        calls++
        const result = realm.alive && (await work(...args))
        return realm.alive ? result : never()
      }
    const real = (name) =>
      call((...args) => {
        realWork++
        return webcrypto.subtle[name](...args).finally(() => realWork--)
      })
    const schedule =
      (repeats) =>
      (run, delay, ...args) => {
        const timer = { at: now + delay, every: repeats && delay, run: () => run(...args) }
        if (realm.alive) for (const set of [timers, own]) set.add(timer)
        return timer
      }
    const cancel = (timer) => timers.delete(timer)
    const files = {
      match: call((url) => cache.has(url) && cachedResponse(cache.get(url))),
      put: call(async (url, response) => {
        const bytes = new Uint8Array(await response.arrayBuffer())
        if (realm.alive) cache.set(url, bytes)
      }),
      keys: call((only) => (only ? [only].filter((url) => cache.has(url)) : [...cache.keys()]).map((url) => ({ url }))),
      delete: call((url) => cache.delete(url)),
    }
    const request = call((name, work) => {
      const held = (lockQueues.get(name) ?? Promise.resolve()).then(() => Promise.race([call(work)(), realm.ended]))
      lockQueues.set(name, held.catch(String))
      return held
    })
    function timeout(delay) {
      const control = new AbortController()
      schedule(false)(() => control.abort(), delay)
      return control.signal
    }
    realm.call = call
    realm.globals = {
      setTimeout: schedule(false),
      setInterval: schedule(true),
      clearTimeout: cancel,
      clearInterval: cancel,
      Date: { now: () => now },
      Math: Object.create(Math, { random: { value: () => 0.5 } }),
      AbortSignal: { timeout },
      DecompressionStream: Inflater,
      BroadcastChannel: class {
        postMessage() {}
      },
      caches: { open: async () => ({ ...files, match: async (url) => (await files.match(url)) || undefined }) },
      navigator: { locks: { request } },
      crypto: {
        randomUUID: () => 'nonce',
        subtle: {
          digest: async (_, bytes) => createHash('sha256').update(bytes).digest(),
          importKey: real('importKey'),
          verify: real('verify'),
        },
      },
    }
    return realm
  }

  return { advance, newRealm, cache, calls: () => calls }
}

/** Compiles a classic script once. Gives a function that runs it with other globals, and returns its `haversack`. */
export function compile(code) {
  let compiled
  return (globals) => {
    compiled ??= new Function('globalThis', `const { ${Object.keys(globals)} } = globalThis\n${code}\nreturn haversack`)
    return compiled(globals)
  }
}
