import { CONTROL_FOLDER } from '../../bundle.ts'
import { chunksOf } from '../../bytes.ts'
import type { Storage } from '../../host.ts'

export interface CacheFolder extends Storage {
  blob(name: string): Promise<Blob | undefined>
}

/** Storage in the Cache API, which pages and the service worker share. Each scope has a cache of its own. */
export function cacheFolder(scope: string): CacheFolder {
  const root = `${scope}${CONTROL_FOLDER}/`
  // Opened for each call, since a handle outlives the deletion of its cache.
  const open = () => caches.open(`haversack-updates ${scope}`)
  const match = async (name: string) => (await open()).match(root + name)
  const list = async () => (await (await open()).keys()).map(({ url }) => url.slice(root.length))
  return {
    blob: async (name) => (await match(name))?.blob(),
    async read(name) {
      const response = await match(name)
      return response && chunksOf(response.body)
    },
    async write(name, content) {
      const parts = []
      for await (const chunk of content) parts.push(chunk)
      await (await open()).put(root + name, new Response(new Blob(parts)))
    },
    has: async (name) => (await (await open()).keys(root + name)).length > 0,
    async hasAll(names) {
      const held = new Set(await list())
      return names.every((name) => held.has(name))
    },
    list,
    remove: async (name) => void (await (await open()).delete(root + name)),
  }
}
