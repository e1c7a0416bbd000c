import { randomUUID } from 'node:crypto'
import { onTestFinished } from 'vitest'
import { createServerOn } from '../../src/server/app.ts'
import { fakeClock } from '../support/fake-clock.js'
import { SECRET, tokenFor } from './support.js'

export const mutation = (id, more) => ({
  mutationId: randomUUID(),
  collection: 'items',
  id,
  baseVersion: null,
  body: {},
  ...more,
})

/** Calls the protocol on a server of any release, without a socket. */
export async function callerOf(server) {
  const lasting = await tokenFor({ expires: '100y' })
  const request = (path, body, token = lasting) =>
    server.fetch(
      new Request(`http://server/sync/v1/team/${path}`, {
        headers: { authorization: `Bearer ${token}` },
        ...(body && { method: 'POST', body: typeof body === 'string' ? body : JSON.stringify(body) }),
      }),
    )
  return {
    server,
    request,
    items: server.collection('team', 'items'),
    health: async () => (await server.fetch(new Request('http://server/health'))).status,
    push: async (...mutations) => (await (await request('push', { clientId: 'c', mutations })).json()).outcomes,
    known: async (...versions) => (await (await request('verify', { versions })).json()).known,
    /** The events after the first, as they come. */
    async events() {
      const reader = (await request('events')).body.pipeThrough(new TextDecoderStream()).getReader()
      const events = []
      await reader.read()
      const collect = ({ done, value }) => {
        if (done) return
        if (value.startsWith('data: ')) events.push(JSON.parse(value.slice('data: '.length)))
        reader.read().then(collect)
      }
      reader.read().then(collect)
      return events
    },
  }
}

/** A server whose time moves only when the test moves it. */
export async function clockedServer(options, clock = fakeClock()) {
  const errors = []
  const server = await createServerOn(clock, { secret: SECRET, onError: (error) => errors.push(error), ...options })
  onTestFinished(() => {
    const closed = server.close()
    // For a statement that waits on a silent connection.
    clock.advance(30_000)
    return closed
  })
  return { ...(await callerOf(server)), clock, errors }
}
