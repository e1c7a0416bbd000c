import type { WebAppLocalServer } from './global.ts'

type Callback = ((value?: unknown) => void) | null | undefined
type Exec = (done: Callback, failed: Callback, service: string, action: string) => void

interface Cordova {
  exec: Exec
  define?: {
    (id: string, factory: (require: unknown, exports: unknown, module: { exports: unknown }) => void): void
    remove(id: string): void
  }
  require?(id: 'cordova/channel'): { onNativeReady: { fire(): void }; waitForInitialization(): void }
  require?(id: 'cordova/utils'): { alert(message: string): void }
}

// The Node host sends this function's text to its pages, so the rules in global.ts hold here too.

/**
 * Stands in for the native side of the `cordova.js` in a Meteor build. That script puts the plugin's own methods on
 * `WebAppLocalServer`, and they call the bridge, which leads back here. A call to any other plugin fails.
 */
export function installCordovaBridge(server: WebAppLocalServer): void {
  const own = { ...server }
  const bridge = {
    exec(done: Callback, failed: Callback, service: string, action: string): void {
      const name = service === 'WebAppLocalServer' ? action : undefined
      if (name === 'startupDidComplete' || name === 'checkForUpdates') own[name](() => done?.())
      else if (name === 'onNewVersionReady') own[name]((version) => done?.(version))
      else if (name === 'onError') own[name](({ message }) => done?.(message))
      else if (name === 'switchPendingVersion')
        own.switchToPendingVersion(done ?? undefined, ({ message }) => failed?.(message))
      else setTimeout(() => failed?.(`${service}.${action} needs a native plugin, and this host has none.`))
    },
    ignore() {},
  }

  // cordova.js sets its global just before it starts up, which is the one moment to replace its bridge.
  Object.defineProperty(globalThis, 'cordova', {
    configurable: true,
    set(cordova: Cordova) {
      Object.defineProperty(globalThis, 'cordova', { value: cordova, writable: true, enumerable: true })
      cordova.exec = bridge.exec
      if (!cordova.define || !cordova.require) return
      const channel = cordova.require('cordova/channel')
      const { ignore } = bridge
      // Android starts its bridge with `init`, and iOS passes over one that lacks the other three.
      const parts = { init: ignore, nativeFetchMessages: ignore, nativeEvalAndFetch: ignore, nativeCallback: ignore }
      cordova.define.remove('cordova/exec')
      cordova.define('cordova/exec', (_, __, module) => {
        module.exports = Object.assign(bridge.exec, parts)
      })
      // Plugins would hold `deviceready` back until their native side answers, and some raise an alert when it fails.
      channel.waitForInitialization = ignore
      cordova.require('cordova/utils').alert = console.warn
      channel.onNativeReady.fire()
    },
  })
}
