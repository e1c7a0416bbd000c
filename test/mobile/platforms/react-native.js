import { platformOf } from './phone.js'

/** A reload ends the JavaScript runtime, and the native side closes its connections then. */
export function reactNativePlatform(runtime, plugin, driverName) {
  return platformOf((directory, cross) => {
    const app = { directory, cross, connections: [] }
    return {
      directory,
      async start() {
        for (const connection of app.connections.splice(0)) connection.close()
        runtime.app = app
        const createDriver = (await import('haversack/react-native'))[driverName]
        return { plugin, createDriver: (options) => createDriver({ directory, ...options }) }
      },
    }
  })
}
