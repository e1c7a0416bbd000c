import assert from 'node:assert/strict'
import { join } from 'node:path'
import { openStore } from 'haversack'
import { startSync } from 'haversack/sync'
import { assertHas, closing, ids, KEY } from './common.js'
import { serverOn, transportTo } from './server.js'
import { selectFrom } from './sqlite.js'

/** `work` may replace the calls of `network`, which start as those of `transport`. */
function withDevice(directory, work) {
  const validate = ({ id }) => id !== 'refused' || 'Not here.'
  return closing(serverOn({ data: directory, validate }), (server) =>
    closing(openStore({ name: 'device', directory, key: KEY }), (store) => {
      const transport = transportTo(server)
      const network = { ...transport }
      const calls = Object.fromEntries(Object.keys(transport).map((name) => [name, (body) => network[name](body)]))
      const sync = startSync(store, { transport: calls, space: 'team', collections: ['items'], live: false })
      return work({
        sync,
        network,
        transport,
        local: store.collection('items'),
        remote: server.collection('team', 'items'),
      })
    }),
  )
}

/** A device with a conflict, a rejection, a push whose answer was lost and an unsent edit; and its server. */
export const sync = {
  async make(directory) {
    await withDevice(directory, async ({ sync, network, transport, local, remote }) => {
      await remote.putMany([{ _id: 'clash', n: 0 }, { _id: 'edited', here: 0, there: 0 }, { _id: 'settled' }])
      await sync.now()
      await remote.put({ _id: 'clash', n: 1 })
      await local.putMany([{ _id: 'clash', n: 2 }, { _id: 'refused' }])
      await sync.now()
      await local.insert({ _id: 'unanswered', n: 1 })
      network.push = (body) => transport.push(body).then(() => Promise.reject(new Error('The answer is lost.')))
      await assert.rejects(sync.now())
      await remote.put({ _id: 'unanswered', n: 2 })
      await local.update('edited', { $set: { here: 1 } })
      await remote.update('edited', { $set: { there: 1 } })
    })
    return selectFrom(join(directory, 'device.db'), 'SELECT format FROM hv_sync', KEY)
  },
  check: (directory) =>
    withDevice(directory, async ({ sync, network, transport, local, remote }) => {
      const pulled = []
      network.pull = async (body) => {
        const page = await transport.pull(body)
        pulled.push(...page.changes.map(({ id }) => id))
        return page
      }
      await sync.now()
      assert.ok(pulled.includes('edited') && !pulled.includes('settled'), 'It goes on from its cursor.')

      const documents = await local.find({}, { sort: { _id: 1 } })
      const expected = [
        { _id: 'clash', n: 1 },
        { _id: 'edited', here: 1, there: 1 },
        { _id: 'settled' },
        { _id: 'unanswered', n: 2 },
      ]
      assert.deepEqual(documents, expected)
      assert.deepEqual(await Promise.all(ids(documents).map((id) => remote.get(id))), expected)
      const [conflict, ...others] = await sync.conflicts()
      assertHas(conflict, { base: { _id: 'clash', n: 0 }, local: { _id: 'clash', n: 2 }, fields: ['n'] })
      assert.deepEqual([others, await local.pending()], [[], []])
      assertHas((await sync.rejected())[0], { direction: 'push', reason: 'Not here.', doc: { _id: 'refused' } })
    }),
}
