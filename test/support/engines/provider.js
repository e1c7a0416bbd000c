import { defineBrowserProvider } from '@vitest/browser'
import { PreviewBrowserProvider } from '@vitest/browser-preview'
import { launchEngine } from '../engines.js'

class EngineProvider extends PreviewBrowserProvider {
  name = 'engine'
  #browser

  async openPage(_sessionId, url) {
    this.#browser ??= launchEngine(this.project.config.browser.name)
    await (await this.#browser).newPage(url)
  }

  async close() {
    await (await this.#browser)?.close()
  }
}

/** Lets vitest's browser mode run in any of the engines. */
export const engineProvider = () =>
  defineBrowserProvider({ name: 'engine', providerFactory: (project) => new EngineProvider(project) })
