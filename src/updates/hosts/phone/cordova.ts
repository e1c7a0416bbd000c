import { HaversackError } from '../../../errors.ts'
import { parseUpdaterOptions } from '../../config.ts'
import type { Updater, UpdaterOptions } from '../../types.ts'
import { contentOf, cordovaFiles, entryAt } from './cordova-files.ts'
import { phoneUpdater } from './create.ts'
import type { Native } from './native.ts'

interface CordovaGlobals {
  cordova?: { file?: { applicationDirectory: string; dataDirectory: string } }
  Ionic?: {
    WebView?: {
      getServerBasePath(done: (path: string) => void): void
      setServerBasePath(path: string): void
      persistServerBasePath(): void
    }
  }
}

/** These belong to the native app. Every version gets the built-in ones. */
const BRIDGE = ['cordova.js', 'cordova_plugins.js', 'plugins']

/** Updates a Cordova app that has cordova-plugin-ionic-webview and cordova-plugin-file. Call it after `deviceready`. */
export async function createUpdater(options: UpdaterOptions): Promise<Updater> {
  const config = parseUpdaterOptions(options, 'createUpdater', [])
  const { cordova, Ionic } = globalThis as CordovaGlobals
  const [places, webView] = [cordova?.file, Ionic?.WebView]
  if (!places || !webView) {
    const missing = places ? 'cordova-plugin-ionic-webview' : 'cordova-plugin-file'
    throw new HaversackError('UNSUPPORTED', `Updates need ${missing}. Add it, and wait for \`deviceready\`.`)
  }
  const files = cordovaFiles(places.dataDirectory)
  const builtInEntry = (path: string) => entryAt(places.applicationDirectory, `www/${path}`)
  const native: Native = {
    files,
    servedPath: () => new Promise((done) => webView.getServerBasePath(done)),
    serve: async (path) => webView.setServerBasePath(path),
    persist: async () => webView.persistServerBasePath(),
    // A release that fails may never have loaded the bridge.
    switchCode: (path) => `const back = () => Ionic.WebView.setServerBasePath(${JSON.stringify(path)})
    if (window.Ionic && Ionic.WebView) return back()
    document.addEventListener('deviceready', back)
    if (!window.cordova) document.head.append(Object.assign(document.createElement('script'), { src: '/cordova.js' }))`,
    readBuiltIn: async (path) => contentOf(await builtInEntry(path)),
    async addBridge(folder) {
      for (const name of BRIDGE) {
        const entry = await builtInEntry(name)
        if (entry) await files.copyIn(entry, `${folder}/${name}`)
      }
    },
  }
  return phoneUpdater(native, config)
}
