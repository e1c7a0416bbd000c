import { readdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { CLI } from '../cli/helpers.js'
import {
  appFiles,
  CHANNEL,
  device,
  differences,
  fileHost,
  filePath,
  folder,
  install,
  keys,
  newKeys,
  noise,
  sourceAt,
} from '../updates/helpers.js'
import { publisher } from './helpers.js'

const page = (name) => ({ 'index.html': `<title>${name}</title>` })
const announcementIn = (out) => JSON.parse(readFileSync(join(out, CHANNEL), 'utf8').split('\n')[0])
const deviceOf = async (out, builtIn, more) =>
  device({ builtIn: folder(builtIn), source: sourceAt((await fileHost(out)).url, more) }).start()

test('keygen makes a pair that signs for devices, and never overwrites one', async () => {
  const { ok, run, directory, publish, out } = publisher()
  await ok(['keygen', '--out', 'keys'])
  const read = (name) => readFileSync(join(directory, 'keys', name), 'utf8')
  const before = read('private.pem')
  expect(statSync(join(directory, 'keys/private.pem')).mode & 0o777).toBe(0o600)
  expect([(await run(['keygen', '--out', 'keys'])).code, read('private.pem')]).toEqual([1, before])
  const version = await publish(page('new'), '--key', 'keys/private.pem', '--channel', 'beta')
  const app = await deviceOf(out, page('old'), { publicKey: read('public.pem'), channel: 'beta' })
  expect(await app.check()).toEqual({ status: 'ready', version })
  expect(statSync(join(out, filePath(page('new')['index.html']))).mode & 0o777).toBe(0o644)
})

test('prepare and hidden files do not change the version', async () => {
  const { ok, publish } = publisher()
  const build = folder({ ...page('a'), '.env': 'SECRET=1', '.git/config': '' })
  const prepared = (await ok(['prepare', build])).stdout.trim()
  expect(JSON.parse(readFileSync(join(build, 'haversack.json'), 'utf8')).files.map(([path]) => path)).toEqual([
    'index.html',
  ])
  expect([await publish(build), await publish(page('a'))]).toEqual([prepared, prepared])
})

test('rollback steps back past what was rolled back, devices follow, and releases lists it all', async () => {
  const { publish, rollback, tryRollback, releases, out } = publisher()
  const [a, b] = [await publish(appFiles(1), '--label', '1.0'), await publish(appFiles(2))]
  const app = await deviceOf(out, page('built in'))
  await publish(appFiles(3))
  await install(app)
  expect(await rollback()).toBe(b)
  await install(app)
  expect(await differences(app, appFiles(2))).toEqual([])
  await publish(page('d'), '--rollout', '12.5')
  expect([await rollback(), await rollback(), (await tryRollback()).code]).toEqual([b, a, 5])
  expect([
    await rollback('--to', '2'),
    await rollback('--to', '1.0'),
    (await tryRollback('--to', 'none')).code,
  ]).toEqual([b, a, 5])
  const listed = await releases()
  expect(listed.map(({ sequence, rollout, restores }) => [sequence, rollout, restores])).toEqual([
    [9, 100, 1],
    [8, 100, 2],
    [7, 100, 1],
    [6, 100, 2],
    [5, 12.5, undefined],
    [4, 100, 2],
    [3, 100, undefined],
    [2, 100, undefined],
    [1, 100, undefined],
  ])
  expect(listed[0]).toMatchObject({ version: a, label: '1.0', published: expect.stringMatching(/^\d{4}-.*Z$/) })
})

test('devices outside a rollout get the last full release, and one that runs the new release keeps it', async () => {
  const { publish, out } = publisher()
  await publish(page('built in'))
  const stable = await publish(page('stable'))
  await publish(page('first try'), '--rollout', '0')
  const staged = await publish(page('staged'), '--rollout', '0', '--label', 'two')
  const [outside, ahead] = [await deviceOf(out, page('built in')), await deviceOf(out, page('staged'))]
  expect([await outside.check(), (await ahead.check()).status]).toEqual([
    { status: 'ready', version: stable },
    'up-to-date',
  ])
  await publish(page('staged'))
  expect(await outside.check()).toEqual({ status: 'ready', version: staged, label: 'two' })
})

test('each renamed chunk is matched with its old self by content', async () => {
  const { publish, out } = publisher()
  const chunk = (seed) => noise(seed, 9000).toString('hex').replace(/.{12}/g, 'use("k$&");')
  const build = (names, end) => ({
    ...page('a'),
    ...Object.fromEntries(names.map((name, n) => [name, chunk(`${n}`) + end])),
  })
  await publish(build(['a.js', 'b.js', 'c.js'], ''))
  const next = build(['z.js', 'x.js', 'y.js'], 'changed()')
  await publish(next)
  const host = await fileHost(out)
  const app = await device({ builtIn: folder(build(['a.js', 'b.js', 'c.js'], '')), source: sourceAt(host.url) }).start()
  await install(app)
  expect([host.requests.length, await differences(app, next)]).toEqual([2, []])
  expect(announcementIn(out).release.patches[0][1]).toBeLessThan(500)
})

test('a publish that fails midway changes nothing that devices see, and can be run again', async () => {
  const { publish, launch, out } = publisher()
  await publish(appFiles(1))
  const before = announcementIn(out)
  const command = [
    process.execPath,
    CLI,
    'publish',
    folder(appFiles(2)),
    '--app',
    'shop',
    '--key',
    keys.file,
    '--out',
    out,
  ]
  expect((await launch('bash', ['-c', 'ulimit -f 100; exec "$@"', 'bash', ...command]).done).code).not.toBe(0)
  expect(announcementIn(out)).toEqual(before)
  await publish(appFiles(2))
  const app = await deviceOf(out, page('built in'))
  await install(app)
  expect(await differences(app, appFiles(2))).toEqual([])
})

test('publishers that race never share a sequence number', async () => {
  const { tryPublish, releases } = publisher()
  const results = await Promise.all(['a', 'b', 'c'].map((name) => tryPublish(page(name))))
  const won = results.filter(({ code }) => code === 0).map(({ stdout }) => stdout.trim())
  expect(results.filter(({ code }) => code !== 0 && code !== 6)).toEqual([])
  expect((await releases()).map(({ version }) => version).sort()).toEqual(won.sort())
})

test('another key is refused, unless the change of keys is meant', async () => {
  const { publish, tryPublish, out } = publisher()
  const next = newKeys()
  await publish(page('a'))
  expect(await tryPublish(page('b'), '--key', next.file)).toMatchObject({
    code: 3,
    stderr: expect.stringContaining('--old-key'),
  })
  await publish(page('b'), '--key', next.file, '--old-key', keys.publicFile)
  expect((await (await deviceOf(out, page('a'), { publicKey: [keys.publicKey, next.publicKey] })).check()).status).toBe(
    'ready',
  )
})

test('rollback signs neither a history that the host has changed, nor a release that has lost files', async () => {
  const { publish, tryPublish, tryRollback, out } = publisher()
  await publish(page('a'))
  await publish(page('b'))
  rmSync(join(out, filePath(page('a')['index.html'])))
  expect(await tryRollback()).toMatchObject({ code: 3, stderr: expect.stringContaining('which is missing') })
  expect(await tryPublish(page('c'))).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('There is no delta from'),
  })
  const past = join(out, 'apps/shop/history/production/2.txt')
  writeFileSync(past, newKeys().signed(JSON.parse(readFileSync(past, 'utf8').split('\n')[0])))
  expect([(await tryRollback()).code, announcementIn(out).sequence]).toEqual([5, 3])
})

test('bad input is named, and nothing is written', async () => {
  const { tryPublish, out } = publisher()
  const linked = folder(page('a'))
  symlinkSync(keys.file, join(linked, 'link'))
  const build = folder(page('a'))
  const cases = [
    [[{ 'app.js': '' }], 2, 'has no index.html'],
    [[{ ...page('a'), 'oops.pem': readFileSync(keys.file) }], 3, 'is a private key'],
    [[linked], 3, 'leads out of the folder'],
    [[build, '--key', keys.publicFile], 2, 'not a P-256 private key'],
    [[build, '--app', '../x'], 2, '`--app` must be'],
    [[build, '--rollout', '101'], 2, 'from 0 to 100'],
    [[build, '--out', join(build, 'releases')], 2, 'outside the build folder'],
  ]
  for (const [args, code, message] of cases)
    expect(await tryPublish(...args)).toMatchObject({ code, stderr: expect.stringContaining(message) })
  expect(readdirSync(out)).toEqual([])
})
