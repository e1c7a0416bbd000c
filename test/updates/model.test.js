import { expect, test } from 'vitest'
import { checkHistories } from './model/properties.js'
import { BROKEN, ENOUGH, newWorld, TIMEOUT } from './model/world.js'

async function installed(more) {
  const world = newWorld()
  world.deploy(world.build('plain', more))
  world.publish(world.site)
  expect(await world.visit(ENOUGH)).toBe(world.site)
  return world
}

async function withPending(kind, more) {
  const world = await installed()
  const release = world.build(kind, more)
  world.publish(release)
  await world.visit(ENOUGH)
  return { world, release }
}

test('no history of deploys, releases, closes, crashes and outages strands a device or strikes a sound build', () =>
  checkHistories(1, 4))

test.each(BROKEN)('a release that %s at every start is rolled back, and then blocked', async (kind) => {
  const { world, release } = await withPending(kind)
  for (let visits = 0; visits < 6; visits++) await world.visit(2 * TIMEOUT)
  expect(world.browser.state()).toMatchObject({ current: world.site.version, blocked: [release.version] })
})

test('a navigation makes as many calls with 300 downloaded files as with 10', async () => {
  const calls = []
  for (const length of [10, 300]) {
    const { world, release } = await withPending(
      'plain',
      Object.fromEntries(Array.from({ length }, (_, n) => [`${n}.js`, `${n}`])),
    )
    expect(await world.visit(ENOUGH)).toBe(release)
    const before = world.browser.calls()
    await world.visit(ENOUGH)
    calls.push(world.browser.calls() - before)
  }
  expect(calls[1]).toBe(calls[0])
})

async function withConfirmed(kind) {
  const { world, release } = await withPending(kind)
  expect(await world.visit(ENOUGH)).toBe(release)
  return { world, release }
}

test('a few starts that end at a sign-in do not lead back to an older build of the site', async () => {
  const { world, release } = await withConfirmed('signs in')
  for (let left = 4; left > 0; left--) await world.visit(200)
  expect([await world.visit(ENOUGH), await world.visit(ENOUGH)]).toEqual([release, release])
})

test("a start that is confirmed withdraws the site's older build", async () => {
  const { world, release } = await withConfirmed('locks')
  for (let left = 5; left > 0; left--) await world.visit(200)
  const tab = world.browser.open()
  await world.browser.advance(200)
  expect(world.browser.state().pending).toBe(world.site.version)
  await world.browser.advance(ENOUGH)
  tab.close()
  expect([world.browser.state().pending, await world.visit(ENOUGH)]).toEqual([undefined, release])
})

test.each(BROKEN)("when the channel's release %s after it was confirmed, the site's older build runs", async (kind) => {
  const { world, release } = await withConfirmed('plain')
  release.decayed = kind
  const started = []
  while (started.length < 8) started.push(await world.visit(2 * TIMEOUT))
  expect(started).toContain(world.site)
})

test('a blocked release runs once it has been published again', async () => {
  const { world, release } = await withPending('gives up')
  for (const _ of [1, 2, 3]) await world.visit(ENOUGH)
  release.kind = 'plain'
  expect([await world.visit(ENOUGH), await world.visit(ENOUGH)]).toEqual([world.site, world.site])
  world.publish(release)
  expect([await world.visit(ENOUGH), await world.visit(ENOUGH)]).toEqual([world.site, release])
})

test('a site that is mended between two trials of its broken build starts in the visit of the second', async () => {
  const world = await installed()
  const first = world.site
  world.deploy(world.build('throws'), true)
  expect([await world.visit(ENOUGH), await world.visit(2 * TIMEOUT)]).toEqual([first, first])
  world.deploy(world.build('plain'))
  expect(await world.visit(2 * TIMEOUT)).toBe(world.site)
})
