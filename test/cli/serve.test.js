import { once } from 'node:events'
import { createServer } from 'node:http'
import { startSync } from 'haversack/sync'
import { exportJWK, generateKeyPair, SignJWT } from 'jose'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { expectError, ids, newStore } from '../support/stores.js'
import { workspace } from './helpers.js'

const SERVE = ['serve', '--data', 'data', '--port', '0']

async function serve(space, ...flags) {
  const { output } = space.start([...SERVE, ...flags])
  await vi.waitFor(() => expect(output.stdout, output.stderr).toMatch(/^http:.*\n/), { timeout: 60_000 })
  return { url: output.stdout.trim(), output }
}

const ownToken = async (space) =>
  (await space.ok(['token', '--data', 'data', '--user', 'ada', '--space', 'team'])).stdout.trim()

/** A new device with those documents to push. */
async function device(url, token, documents = [], collection = 'items') {
  const store = await newStore()
  await store.collection(collection).insertMany(documents)
  const sync = startSync(store, { url, token, space: 'team', collections: [collection], live: false })
  return { sync, stored: async () => ids(await store.collection(collection).find({}, { sort: { _id: 1 } })) }
}

describe('--hooks', () => {
  test('takes both hooks from a module, found from the working directory', async () => {
    const space = workspace()
    space.write(
      'my #1 hooks.mjs',
      `export const authorize = async ({ user, collection }) => user === 'ada' && collection !== 'salaries'
      export function validate({ doc }) {
        if (doc.throws) throw new Error('The hook broke.')
        return doc.total >= 0 || 'No debts.'
      }`,
    )
    const [{ url, output }, token] = await Promise.all([serve(space, '--hooks', 'my #1 hooks.mjs'), ownToken(space)])

    const { sync, stored } = await device(url, token, [
      { _id: 'good', total: 1 },
      { _id: 'bad', total: -1 },
    ])
    await sync.now()
    expect(await sync.rejected()).toMatchObject([{ id: 'bad', reason: 'No debts.' }])
    expect(await stored()).toEqual(['good'])
    await expectError((await device(url, token, [], 'salaries')).sync.now(), 'FORBIDDEN')

    await expectError((await device(url, token, [{ throws: true }])).sync.now(), 'SYNC_FAILED')
    await vi.waitFor(() => expect(output.stderr).toMatch(/"level":"error".*The hook broke/), { timeout: 60_000 })
    await sync.now()
  })

  test.each([
    ['is missing', undefined, 1, 'Cannot load the hooks in hooks.mjs'],
    ['does not parse', 'export const', 1, 'Cannot load the hooks in hooks.mjs'],
    ['has only a default export', 'export default { validate() {} }', 2, 'exports neither authorize nor validate'],
    ['exports no function', 'export const authorize = true', 2, 'authorize'],
  ])('does not serve when the module %s', async (_, source, code, message) => {
    const space = workspace()
    if (source) space.write('hooks.mjs', source)
    const result = await space.run([...SERVE, '--hooks', 'hooks.mjs'])
    expect(result).toMatchObject({ code, stdout: '', stderr: expect.stringContaining(message) })
  })
})

describe('--jwks', () => {
  async function identityProvider() {
    const { publicKey, privateKey } = await generateKeyPair('ES256')
    const keys = JSON.stringify({ keys: [await exportJWK(publicKey)] })
    const server = createServer((_, response) => response.end(keys)).listen(0, '127.0.0.1')
    onTestFinished(() => void server.close())
    await once(server, 'listening')
    const issue = (claims, key = privateKey) =>
      new SignJWT({ sub: 'ada', iss: 'login', aud: 'shop', spaces: ['team'], write: true, ...claims })
        .setProtectedHeader({ alg: 'ES256' })
        .setExpirationTime('1h')
        .sign(key)
    return { url: `http://127.0.0.1:${server.address().port}/keys`, issue }
  }

  test("accepts the provider's tokens for this issuer and audience, beside its own", async () => {
    const [space, { url: jwks, issue }] = [workspace(), await identityProvider()]
    const { url } = await serve(space, '--jwks', jwks, '--issuer', 'login', '--audience', 'shop')
    await (await device(url, await issue(), [{ _id: 'a' }])).sync.now()
    const reader = await device(url, await ownToken(space))
    await reader.sync.now()
    expect(await reader.stored()).toEqual(['a'])

    const { privateKey: otherKey } = await generateKeyPair('ES256')
    for (const token of [await issue({ iss: 'other' }), await issue({ aud: 'other' }), await issue({}, otherKey)])
      await expectError((await device(url, token)).sync.now(), 'UNAUTHORIZED')
    const headers = { authorization: `Bearer ${await issue({ spaces: undefined, publish: ['shop'] })}` }
    expect((await fetch(`${url}/apps/shop/permission`, { headers })).status).toBe(403)
  })

  test.each([
    [['--jwks', 'keys.json', '--issuer', 'login'], 'go together'],
    [['--issuer', 'login', '--audience', 'shop'], 'go together'],
    [['--jwks', 'keys.json', '--issuer', 'login', '--audience', 'shop'], 'an http or https address'],
  ])('does not serve with %j', async (flags, message) => {
    const result = await workspace().run([...SERVE, ...flags])
    expect(result).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(message) })
  })
})
