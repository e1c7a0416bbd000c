// The oldest browsers that each part runs on. docs/browser.md has the same table, and a test compares the two.

export const FLOORS = {
  store: { safari: '15.4', chrome: '100', webview: '100', firefox: '114' },
  updates: { safari: '16.4', chrome: '100', webview: '100', firefox: '114' },
}

/** An export that is in neither list must run wherever the store does. */
export const UPDATE_EXPORTS = ['./updates', './service-worker', './service-worker.global.js', './meteor']
export const NOT_FOR_BROWSERS = ['./server', './react-native', './vite']

/**
 * Uses that are newer than a floor and do no harm. One through `?.` needs no entry, nor one of something that its file
 * tests with `typeof`.
 */
export const HARMLESS = [
  // OPFS is looked for, and IndexedDB takes its place.
  /^FileSystem(DirectoryHandle|FileHandle|SyncAccessHandle)\b|^#(get(Directory|File)Handle|createSyncAccessHandle|removeEntry)$/,
  // The updater uses Trusted Types only where it finds them.
  /^(trustedTypes|#isScriptURL|#createPolicy)$/,
  // Methods of cordova-plugin-file and of Emscripten that have namesakes in browsers.
  /^#(removeRecursively|copyTo|createWriter|seek|handle)$/,
]
