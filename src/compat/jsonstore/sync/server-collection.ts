import type { SyncConfig } from '../../../sync/options.ts'

/** Makes the settings for one collection apply to a collection of another name on the server. */
export function withServerCollection(config: SyncConfig, local: string, remote: string): SyncConfig {
  if (remote === local) return config
  const { space, transport } = config
  const toLocal = (names?: string[]) => names?.flatMap((name) => (name === remote ? local : []))
  return {
    ...config,
    // The transport has the real space. This is what the collection gets tied to, as its cursor fits no other.
    space: `${space}, collection ${remote}`,
    transport: {
      pull: (request, signal) => transport.pull({ ...request, collection: remote }, signal),
      push(request, signal) {
        const mutations = request.mutations.map((mutation) => ({ ...mutation, collection: remote }))
        return transport.push({ ...request, mutations }, signal)
      },
      verify: (request, signal) => transport.verify(request, signal),
      listen: async (prompt, signal) => transport.listen?.((names) => prompt(toLocal(names)), signal),
    },
  }
}
