import { once } from 'node:events'
import { createServer } from 'node:http'
import { exportJWK, generateKeyPair, SignJWT } from 'jose'
import { expect, onTestFinished, test } from 'vitest'
import { newLocation } from '../support/node-platform.js'
import { clockedServer } from '../sync/clocked-server.js'
import { eventually, tokenFor } from '../sync/support.js'

const MINUTE = 60_000

async function withProvider() {
  const pairs = { old: await generateKeyPair('ES256'), new: await generateKeyPair('ES256') }
  const provider = { offers: ['old'], fetches: 0 }
  const http = createServer(async (_, response) => {
    provider.fetches++
    if (!provider.offers) return response.writeHead(502).end()
    const keys = provider.offers.map(async (kid) => ({ ...(await exportJWK(pairs[kid].publicKey)), kid }))
    response.end(JSON.stringify({ keys: await Promise.all(keys) }))
  }).listen(0, '127.0.0.1')
  await once(http, 'listening')
  onTestFinished(() => http.close().closeAllConnections())
  const jwks = { url: `http://127.0.0.1:${http.address().port}`, issuer: 'provider', audience: 'sales' }
  const site = await clockedServer({ data: newLocation().directory, jwks })
  const at = (seconds) => site.clock.now() / 1000 + seconds
  const sign = (kid, claims) =>
    new SignJWT({ sub: 'ada', iss: 'provider', aud: 'sales', spaces: ['team'], exp: at(300), ...claims })
      .setProtectedHeader({ alg: 'ES256', kid })
      .sign(pairs[kid].privateKey)
  const statusOf = async (token) => (await site.request('verify', { versions: [] }, await token)).status
  return { ...site, provider, at, sign, statusOf }
}

test("the issuer's clock may be a minute off", async () => {
  const { at, sign, statusOf } = await withProvider()
  const own = (claims) => tokenFor({ expires: at(300), ...claims })
  for (const token of [sign('old', { nbf: at(59) }), sign('old', { exp: at(-59) }), own({ nbf: at(59) })])
    expect(await statusOf(token)).toBe(200)
  for (const token of [sign('old', { nbf: at(61) }), sign('old', { exp: at(-61) }), own({ nbf: at(61) })])
    expect(await statusOf(token)).toBe(401)
})

test("a provider's keys outlast an outage of an hour, and no longer", async () => {
  const { clock, provider, errors, sign, statusOf } = await withProvider()
  expect(await statusOf(sign('old'))).toBe(200)
  provider.offers = undefined
  clock.advance(69 * MINUTE)
  expect([await statusOf(sign('old')), await statusOf(sign('old')), provider.fetches]).toEqual([200, 200, 2])
  expect(errors.map(({ message }) => message)).toEqual([expect.stringContaining('keys could not be fetched')])
  // Not 401: the key may be one that the provider has added meanwhile.
  expect(await statusOf(sign('new'))).toBe(500)
  clock.advance(MINUTE)
  expect(await statusOf(sign('old'))).toBe(500)
  provider.offers = ['old']
  clock.advance(5000)
  await eventually(async () => expect(await statusOf(sign('old'))).toBe(200))
})

test('a new key is fetched when a token names it, and a withdrawn one ends within ten minutes', async () => {
  const { clock, provider, sign, statusOf } = await withProvider()
  expect([await statusOf(sign('new')), await statusOf(sign('new')), provider.fetches]).toEqual([401, 401, 1])
  provider.offers = ['old', 'new']
  clock.advance(MINUTE)
  expect(await statusOf(sign('new'))).toBe(200)
  provider.offers = ['new']
  clock.advance(10 * MINUTE)
  expect(await statusOf(sign('old'))).toBe(401)
})
