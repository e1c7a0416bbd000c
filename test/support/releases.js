/** What an updater knows, without the files. The tests in test/sync/trial*.test.js use real ones. */
export function releases() {
  const state = { version: 'one', confirmed: ['one'] }
  const listeners = new Set()
  const emit = (name) => [...listeners].map((entry) => entry.name === name && entry.listener())
  return {
    listeners,
    activate: (version) => void (state.version = version),
    confirm() {
      state.confirmed = [...state.confirmed, state.version]
      emit('confirm')
    },
    fail() {
      state.version = state.confirmed.at(-1)
      emit('rollback')
    },
    page: (running) => ({
      status: async () => ({ ...state, running, lastGood: state.confirmed.at(-1) }),
      on(name, listener) {
        const entry = { name, listener }
        listeners.add(entry)
        return () => listeners.delete(entry)
      },
    }),
  }
}
