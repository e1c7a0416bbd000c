import type { PageUpdater } from '../../updates/types.ts'

/** The global of Meteor's WebApp plugin. */
export interface WebAppLocalServer {
  checkForUpdates(begun?: () => void): void
  onNewVersionReady(listener: (version: string) => void): void
  onError(listener: (error: Error) => void): void
  switchToPendingVersion(done?: () => void, failed?: (error: Error) => void): void
  startupDidComplete(done?: () => void): void
  localFileSystemUrl(url: string): string
}

// The Node host sends this function's text to its pages. So it refers to nothing outside itself, and gives no inner function
// a name, for which a bundler might call a helper.

/** Defines the `WebAppLocalServer` global, through which Meteor's own client drives the updater. */
export function installWebAppLocalServer(updater: PageUpdater): WebAppLocalServer {
  const listeners: { ready?(version: string): void; error?(error: Error): void } = {}
  updater.on('ready', ({ version }) => listeners.ready?.(version))
  updater.on('error', (error) => listeners.error?.(error))
  let checks: Promise<unknown> = Promise.resolve()
  const server: WebAppLocalServer = {
    checkForUpdates(begun) {
      // Meteor asks once for each deploy, so it must not share a check that read the manifest before that deploy.
      checks = checks
        .catch(() => {})
        .then(() => updater.check())
        .then(
          ({ status, version }) => {
            if (status === 'blocked')
              listeners.error?.(new Error(`Version ${version} failed to start, and is blocked.`))
            if (status === 'incompatible') listeners.error?.(new Error(`Version ${version} needs another native app.`))
          },
          (error) => listeners.error?.(error),
        )
      begun?.()
    },
    onNewVersionReady(listener) {
      listeners.ready = listener
    },
    onError(listener) {
      listeners.error = listener
    },
    switchToPendingVersion(done, failed) {
      updater.activate({ reload: false }).then(
        (switched) => (switched ? done?.() : failed?.(new Error('No version is pending.'))),
        (error) => failed?.(error),
      )
    },
    startupDidComplete(done) {
      updater.confirm().then(
        () => done?.(),
        (error) => listeners.error?.(error),
      )
    },
    localFileSystemUrl(url) {
      return typeof url === 'string' && url.startsWith('file://')
        ? `/local-filesystem${url.slice('file://'.length)}`
        : url
    },
  }
  return Object.assign(globalThis, { WebAppLocalServer: server }).WebAppLocalServer
}
