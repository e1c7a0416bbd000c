import { expect, onTestFinished, test } from 'vitest'
import { createServerOn } from '../../src/server/app.ts'
import { fakeClock } from '../support/fake-clock.js'
import { newLocation } from '../support/node-platform.js'
import { SECRET, tokenFor } from '../sync/support.js'

const [HEARTBEAT, HOUR] = [20_000, 3_600_000]

async function serverOnFakeClock(options) {
  const clock = fakeClock()
  const server = await createServerOn(clock, { data: newLocation().directory, secret: SECRET, ...options })
  onTestFinished(() => server.close())
  const headers = { authorization: `Bearer ${await tokenFor({ expires: clock.now() / 1000 + 90 })}` }
  return { clock, server, listen: () => server.fetch(new Request('http://localhost/sync/v1/team/events', { headers })) }
}

test('an event stream gets a heartbeat every 20 seconds, and ends with its token', async () => {
  const { clock, listen } = await serverOnFakeClock()
  const response = await listen()
  clock.advance(90_000)
  expect(await response.text()).toBe(`data: {}\n\n${':\n\n'.repeat(4)}`)
  expect((await listen()).status).toBe(401)
})

test('the rate limit starts anew each minute', async () => {
  const { clock, listen } = await serverOnFakeClock({ rateLimit: 1 })
  expect((await listen()).status).toBe(200)
  clock.advance(45_000)
  const refused = await listen()
  expect([refused.status, refused.headers.get('retry-after')]).toEqual([429, '15'])
  clock.advance(15_000)
  expect((await listen()).status).toBe(200)
})

test('a closed server leaves no timer', async () => {
  const { clock, server, listen } = await serverOnFakeClock()
  await listen()
  expect(clock.waits()).toEqual([HEARTBEAT, 90_000, HOUR])
  await server.close()
  expect(clock.waits()).toEqual([])
})
