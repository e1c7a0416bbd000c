import { setTimeout as sleep } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { stalling, unstreamed } from '../mobile/native/http.js'
import { device, differences, failure, fileHost, install, noise, publishAll, sourceAt } from './helpers.js'

const { out, v1, v2 } = await publishAll({
  v1: { 'index.html': '<title>1</title>' },
  v2: [{ 'index.html': '<title>2</title>', 'movie.mp4': noise('movie', 200_000) }, '--deltas', '0'],
})

async function start(options) {
  const host = await fileHost(out)
  host.offer(v2)
  return device({ builtIn: v1.directory, source: sourceAt(host.url), ...options }).start()
}

test.each([
  ['never answers', () => new Promise(() => {})],
  ['never sends the body', stalling(200)],
])('a check fails in time when `fetch` ignores its signal and %s', async (_, fetch) => {
  const app = await start({ fetch, retries: 0, requestTimeout: 20 })
  expect(await failure(app.check())).toEqual({ code: 'DOWNLOAD_FAILED', message: expect.stringMatching(/for 20 ms/) })
})

test('a `fetch` that buffers gets longer for a large file at each retry', async () => {
  const { fetch: buffering } = unstreamed({ server: (request) => fetch(request), delay: 0 })
  const answers = new Map()
  // Answers come from memory, so that a busy machine cannot make a small one late.
  async function slowForLarge(url) {
    if (!answers.has(url))
      answers.set(
        url,
        buffering(url, {}).then(async (response) => [response, await response.arrayBuffer()]),
      )
    const [response, bytes] = await answers.get(url)
    if (bytes.byteLength > 100_000) await sleep(150)
    return { ...response, arrayBuffer: async () => bytes }
  }
  const app = await start({ fetch: slowForLarge, retries: 6, requestTimeout: 100 })
  await install(app)
  expect(await differences(app, v2.files)).toEqual([])
})
