import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { fileHost, filePath, until } from '../updates/helpers.js'
import { publisher } from './helpers.js'
import { offerTo, page, releaseServer } from './rollouts.js'

const build = (name) => page(name, { 'shared.txt': 'in all', [`${name}.txt`]: `only in ${name}` })

function setUp() {
  const shop = publisher()
  const { out, publish, run } = shop
  return {
    ...shop,
    release: (name, ...flags) => publish(build(name), '--label', name, ...flags),
    prune: (...flags) => run(['prune', '--app', 'shop', '--out', out, ...flags]),
    files: () => readdirSync(out, { recursive: true }).filter((path) => statSync(join(out, path)).isFile()),
    has: (name) => existsSync(join(out, filePath(`only in ${name}`))),
  }
}

test('prune removes old releases, and nothing that any channel still needs', async () => {
  const { release, prune, files, has, rollback, releases, out, tryPublish } = setUp()
  const { url } = await fileHost(out)
  const a = await release('a')
  await release('b')
  await release('b', '--channel', 'beta')
  await release('c')
  const d = await release('d', '--rollout', '10')
  await release('e', '--rollout', '10')
  await release('f', '--rollout', '10')
  await release('f', '--rollout', '20')
  const before = files()
  expect((await prune('--keep', '2', '--dry-run')).stdout).toBe(`${a}\n${d}\n`)
  expect(files()).toEqual(before)

  const { stdout, stderr } = await prune('--keep', '2')
  expect(stdout).toBe(`${a}\n${d}\n`)
  expect(stderr).toMatch(`Removed 2 releases of shop: ${before.length - files().length} files`)
  expect([...'abcdef'].filter(has).join('')).toBe('bcef')
  expect(files().filter((path) => path.includes(`-${d}`))).toEqual([])
  expect((await releases()).map(({ label }) => label)).toEqual(['f', 'f', 'e'])
  expect((await prune('--keep', '2')).stderr).toMatch('0 releases of shop: 0 files')

  const offers = [{ bucket: 5 }, { bucket: 50 }, { channel: 'beta' }]
  for (const [at, label] of ['f', 'c', 'b'].entries()) expect(await offerTo(url, build('a'), offers[at])).toBe(label)
  expect((await tryPublish(build('g'), '--rollout', '1')).stderr).not.toMatch('warning')
  expect(await offerTo(url, build('d'))).toBe('stays')
  await rollback()
  expect(await offerTo(url, build('d'))).toBe('c')
})

test('prune removes nothing when it cannot tell what is needed, and goes on where it was cut short', async () => {
  const { release, prune, files, has, out } = setUp()
  expect([(await prune('--keep', '1')).code, (await prune('--keep', '0')).code, files()]).toEqual([5, 2, []])
  await release('a')
  const b = await release('b')
  rmSync(join(out, filePath('only in a')))
  const manifest = files().find((path) => path.includes(`files/${b}`))
  rmSync(join(out, manifest))
  const before = files()
  expect([(await prune('--keep', '1')).stderr, files()]).toEqual([expect.stringMatching('is missing'), before])
  await release('b')
  expect((await prune('--keep', '1')).code).toBe(0)
  expect([existsSync(join(out, filePath('<title>a</title>'))), has('b')]).toEqual([false, true])
})

test('a publish waits for a prune, and is refused if that took a file which it counted on', async () => {
  const { release, tryPublish, releases, out } = setUp()
  await release('a')
  const lock = join(out, 'apps/shop/lock.txt')
  let beat = 0
  const hold = () => writeFileSync(lock, String(beat++))
  hold()
  const timer = setInterval(hold, 200)
  const publishing = tryPublish(build('b'), '--deltas', '0')
  await until(() => expect(existsSync(join(out, 'apps/shop/history/production/1.txt'))).toBe(true))
  rmSync(join(out, filePath('only in b')))
  clearInterval(timer)
  rmSync(lock)
  expect(await publishing).toMatchObject({ code: 3, stderr: expect.stringMatching('is missing') })
  expect([(await releases()).length, existsSync(lock)]).toEqual([1, false])
})

test('a halt on one channel leaves the release to another, and `releases` works without a token', async () => {
  const { publish, ask, url, run } = await releaseServer()
  const version = await publish(page('1'), '--label', '1')
  await publish(page('1'), '--label', '1', '--channel', 'beta')
  await ask('PUT', `halts/production/${version}`)
  expect([await offerTo(url, page('0')), await offerTo(url, page('0'), { channel: 'beta' })]).toEqual(['stays', '1'])
  const { stdout, stderr } = await run(['releases', '--app', 'shop', '--server', url])
  expect(JSON.parse(stdout)).toMatchObject({ version, halted: true })
  expect([JSON.parse(stdout).devices, stderr]).toEqual([undefined, expect.stringMatching('HAVERSACK_TOKEN')])
})
