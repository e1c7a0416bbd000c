import { HaversackError } from '../../errors.ts'
import type { Connection, Statement } from '../driver.ts'
import { entryOf } from './registry.ts'
import type { WorkerClient } from './worker-client.ts'

export function webConnection(client: WorkerClient, name: string): Connection {
  let inTransaction = false
  let holds = 0

  async function rewrite<T>(kind: 'compact' | 'copy', cleanup: readonly Statement[]): Promise<T> {
    const answer = await client.request<T | undefined>({ kind, cleanup }, false)
    if (answer !== undefined) return answer
    throw new HaversackError(
      'UNSUPPORTED',
      "A tab with an earlier release of the app holds the store's file, and cannot leave out removed content. Close or reload that tab.",
    )
  }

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

    compact: async (cleanup) => void (await rewrite('compact', cleanup)),

    async snapshot({ cleanup = [] } = {}) {
      const blob = await rewrite<Blob>('copy', cleanup)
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
