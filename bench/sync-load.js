import { once } from 'node:events'
import { Agent, request } from 'node:http'

const CLIENTS = 1000
const PER_SPACE = 10
const SECONDS = 10

/** Pushes a second, from clients that each hold an event stream and push one document after another. */
export async function measurePushes(url, tokenFor, body) {
  const agent = new Agent({ keepAlive: true, maxFreeSockets: CLIENTS })
  const call = async ({ space, token }, path, text) => {
    const options = { agent, method: text ? 'POST' : 'GET', headers: { authorization: `Bearer ${token}` } }
    const [response] = await once(request(`${url}/sync/v1/${space}/${path}`, options).end(text), 'response')
    if (response.statusCode !== 200) throw new Error(`The server answered ${response.statusCode}.`)
    return response
  }
  const clients = []
  for (let n = 0; n < CLIENTS; n++) {
    const space = `load-${Math.floor(n / PER_SPACE)}`
    const client = { space, token: await tokenFor(`user-${n}`, space) }
    ;(await call(client, 'events')).on('error', () => {}).resume()
    clients.push(client)
  }

  let applied = 0
  const began = performance.now()
  const pushOn = async (client) => {
    while (performance.now() - began < SECONDS * 1000) {
      const id = crypto.randomUUID()
      const mutations = [{ mutationId: id, collection: 'docs', id, baseVersion: null, body }]
      const [{ status }] = JSON.parse(
        (await (await call(client, 'push', JSON.stringify({ clientId: 'load', mutations }))).toArray()).join(''),
      ).outcomes
      if (status !== 'applied') throw new Error(`A push was not applied: ${status}.`)
      applied++
    }
  }
  await Promise.all(clients.map(pushOn))
  const rate = applied / ((performance.now() - began) / 1000)
  agent.destroy()
  return rate
}
