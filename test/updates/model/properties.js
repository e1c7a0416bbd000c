import fc from 'fast-check'
import { expect } from 'vitest'
import { BROKEN, ENOUGH, newWorld, SOUND, TIMEOUT } from './world.js'

const LONG_VISIT = 2 * TIMEOUT
/** Two broken builds and a broken last good version, each used up by a user who never waits for a rollback. */
const MOST_VISITS = 30

const oneOf = (...values) => fc.constantFrom(...values)
const kind = oneOf(...SOUND, ...BROKEN)
const visit = fc.record({
  step: oneOf('visit'),
  time: oneOf(200, 550, ENOUGH, LONG_VISIT),
  path: oneOf('', '', '', 'help.html', 'orders/7'),
  unlockAfter: oneOf(0, 3 * TIMEOUT),
  tabs: oneOf(1, 1, 1, 2),
  times: oneOf(1, 1, 2, 5),
})
const step = fc.oneof(
  { weight: 6, arbitrary: visit },
  { weight: 2, arbitrary: fc.record({ step: oneOf('release'), kind }) },
  { weight: 2, arbitrary: fc.record({ step: oneOf('deploy'), kind, newWorker: fc.boolean(), released: fc.boolean() }) },
  fc.record({ step: oneOf('network'), state: oneOf('up', 'down', 'stalled') }),
  fc.record({ step: oneOf('decay'), kind: oneOf(...BROKEN) }),
  fc.record({ step: oneOf('power cut', 'stop the worker') }),
)
const history = fc.record({
  autoActivate: oneOf(true, true, false),
  steps: fc.array(step, { minLength: 4, maxLength: 12, size: 'max' }),
  mendedOn: oneOf('site', 'channel'),
  visitTime: oneOf(ENOUGH, LONG_VISIT),
})

const works = ({ kind, decayed }) => SOUND.includes(kind) && !decayed

function expectNoUnjustStrike({ browser, builds }) {
  const { failed, blocked } = browser.state()
  const struck = [...builds.values()].filter(({ version }) => [...failed, ...blocked].includes(version))
  expect(struck.filter(works).map(({ name }) => name)).toEqual([])
}

async function take(world, { step, kind, ...more }, earlier) {
  if (step === 'release') world.publish(world.build(kind))
  if (step === 'deploy') world.deploy(world.build(kind), more.newWorker)
  if (step === 'deploy' && more.released) world.publish(world.site)
  if (step === 'network') world.setNetwork(more.state)
  if (step === 'stop the worker') world.browser.stopWorkers()
  // Two in a row cannot be told from a release that crashes the browser.
  if (step === 'power cut' && !earlier.some((other) => other.step === step)) await world.visit(200, { crash: true })
  // As when a server that the build depends on has changed.
  if (step === 'decay') {
    const { good } = world.browser.state()
    for (const build of world.builds.values()) if (build.version === good) build.decayed = kind
  }
  for (let left = more.times; left > 0; left--) await world.visit(more.time, more)
}

async function live({ autoActivate, steps, mendedOn, visitTime }) {
  const world = newWorld({ autoActivate })
  world.deploy(world.build('plain'))
  world.publish(world.site)
  await world.visit(ENOUGH)
  for (const [at, step] of steps.entries()) {
    await take(world, step, steps.slice(0, at))
    expectNoUnjustStrike(world)
  }

  world.setNetwork('up')
  const mended = world.build('signs in')
  if (mendedOn === 'site') world.deploy(mended)
  else world.publish(mended)
  // A device that works follows its channel, so a deploy alone need only leave it with some build that works.
  const isReached = (build) => build === mended || (mendedOn === 'site' && build !== undefined)
  let visits = 1
  while (visits <= MOST_VISITS && !isReached(await world.visit(visitTime))) visits++
  expect(visits, 'stranded').toBeLessThanOrEqual(MOST_VISITS)
  expectNoUnjustStrike(world)
}

/** After any history, a sound build has no strike, and one that is put on the site or the channel is reached. */
export const checkHistories = (seed, numRuns) =>
  fc.assert(fc.asyncProperty(history, live), { seed, numRuns, endOnFailure: true })
