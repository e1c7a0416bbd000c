import assert from 'node:assert/strict'
import { cpSync, readFileSync, rmSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { createUpdater, releaseSource } from 'haversack/updates'
import { assertHas, cli, closing, writeFiles } from './common.js'

/** Like minified code, whose short names move on from one build to the next. */
export function build(number) {
  const name = (index) => String.fromCharCode(97 + ((index + number) % 26))
  const lines = Array.from(
    { length: 120 },
    (_, line) => `function step${line}(${name(line)}){return ${name(line)}*${line ** 3}}`,
  )
  return {
    'index.html': `<!doctype html><title>${number}</title>${lines
      .slice(0, 20)
      .map((_, line) => `<p>${line ** 5}`)
      .join('')}`,
    'assets/app.js': lines.join(';'),
    'same.txt': 'in every build',
  }
}

/** Gives a function that publishes into `folder`. The private key stays in `scratch`. */
export async function publisher(folder, scratch) {
  await cli('keygen', '--out', join(scratch, 'keys'))
  cpSync(join(scratch, 'keys/public.pem'), join(folder, 'public.pem'))
  const signing = ['--app', 'shop', '--key', join(scratch, 'keys/private.pem'), '--out', join(folder, 'releases')]
  return (number, files = build(number)) =>
    cli('publish', writeFiles(join(scratch, `build-${number}`), files), ...signing, '--label', `v${number}`)
}

export const publicKeyIn = (folder) => readFileSync(join(folder, 'public.pem'), 'utf8')

/** An updater on build 1, whose requests are answered from the folder's `releases`. `answer` may pick another file. */
export function updaterIn(folder, scratch, answer = (path) => path, more = {}) {
  const fetch = (url) =>
    readFile(join(folder, 'releases', answer(new URL(url).pathname))).then(
      (bytes) => new Response(bytes),
      () => new Response(null, { status: 404 }),
    )
  const source = releaseSource({ url: 'http://127.0.0.1', appId: 'shop', publicKey: publicKeyIn(folder) })
  const builtIn = writeFiles(join(scratch, 'www'), build(1))
  return createUpdater({ builtIn, directory: join(folder, 'device'), source, fetch, autoActivate: false, ...more })
}

async function assertServes(updater, number) {
  const server = await updater.serve({ port: 0 })
  const cookie = (await fetch(server.url, { redirect: 'manual' })).headers.get('set-cookie').split(';')[0]
  for (const path of ['assets/app.js', 'same.txt'])
    assert.equal(await (await fetch(new URL(path, server.url), { headers: { cookie } })).text(), build(number)[path])
  await server.close()
}

export async function historyIn(folder) {
  const lines = await cli('releases', '--app', 'shop', '--out', join(folder, 'releases'))
  return lines
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
}

const CHANNEL = 'releases/apps/shop/channels/production.txt'

/** A channel and its history, manifests, files, and a patch with its deltas. */
export const release = {
  async make(folder, scratch) {
    const publish = await publisher(folder, scratch)
    await publish(1)
    await publish(2)
    return JSON.parse(readFileSync(join(folder, CHANNEL), 'utf8').split('\n')[0]).format
  },
  async check(folder, scratch) {
    assert.deepEqual(
      (await historyIn(folder)).map(({ label }) => label),
      ['v2', 'v1'],
    )
    // A device that cannot read a delta fetches the file whole, so each way is tried with the other one missing.
    for (const missing of ['patches', 'files']) {
      const copy = join(scratch, missing)
      cpSync(folder, copy, { recursive: true })
      rmSync(join(copy, 'releases/apps/shop', missing), { recursive: true })
      await closing(updaterIn(copy, scratch), async (updater) => {
        assertHas(await updater.check(), { status: 'ready', label: 'v2' })
        await updater.activate()
        await assertServes(updater, 2)
      })
    }
  },
}

/** Build 2 has confirmed, 3 is blocked, and 4 is pending. */
export const updateState = {
  async make(folder, scratch) {
    const publish = await publisher(folder, scratch)
    const launch = (work) => closing(updaterIn(folder, scratch), work)
    const tryOut = (updater) => updater.check().then(() => updater.activate())
    await publish(2)
    await launch((updater) => tryOut(updater).then(() => updater.confirm()))
    await publish(3)
    for (const _ of [1, 2]) await launch((updater) => tryOut(updater).then(() => updater.fail()))
    await publish(4)
    await launch((updater) => updater.check())
    return JSON.parse(readFileSync(join(folder, 'device/state'), 'utf8')).format
  },
  async check(folder, scratch) {
    const [four, three, two] = (await historyIn(folder)).map(({ version }) => version)
    const replay = (path) => path.replace('channels/production.txt', 'history/production/1.txt')
    await closing(updaterIn(folder, scratch, replay), async (updater) => {
      const status = await updater.status()
      assertHas(status, { version: two, label: 'v2', trial: false, pending: four, blocked: [three] })
      assert.deepEqual(status.confirmed, [status.builtIn, two])
      await assert.rejects(updater.check(), { code: 'RELEASE_REFUSED' })
      await assertServes(updater, 2)
      await updater.activate()
      await assertServes(updater, 4)
    })
  },
}
