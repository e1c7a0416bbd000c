import type { Connection } from '../driver.ts'
import { entryOf } from './registry.ts'
import type { WorkerClient } from './worker-client.ts'

export function webConnection(client: WorkerClient, name: string): Connection {
  let inTransaction = false
  let holds = 0
  return {
    query: (statement) => client.request({ kind: 'query', statement }, inTransaction),
    batch: (statements) => client.request({ kind: 'batch', statements }, inTransaction),

    async begin() {
      await client.request({ kind: 'begin' }, false)
      inTransaction = true
    },
    async commit(notes = []) {
      await client.request({ kind: 'commit', notes }, true)
      inTransaction = false
    },
    rollback() {
      inTransaction = false
      return client.request({ kind: 'rollback' }, false)
    },

    async snapshot() {
      const blob = await client.request<Blob>({ kind: 'snapshot' }, false)
      return {
        size: blob.size,
        read: async (offset, length) => new Uint8Array(await blob.slice(offset, offset + length).arrayBuffer()),
        async release() {},
      }
    },

    storage: async () => ({
      backend: (await entryOf(name))?.backend ?? 'opfs',
      persistent: (await navigator.storage?.persisted?.()) === true,
    }),

    close: () => client.close(),

    sharing: {
      commits: () => client.commits,
      listen(listener) {
        client.onNotes = listener
      },
      async hold(work) {
        holds++
        try {
          await client.request({ kind: 'hold' }, false)
          return await work()
        } finally {
          if (--holds === 0) await client.request({ kind: 'release' }, false)
        }
      },
    },
  }
}
