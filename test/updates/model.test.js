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
  checkHistories(1, 8))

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
