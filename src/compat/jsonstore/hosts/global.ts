// The entry of jsonstore.global.js, a classic script.

import { webDriver } from '../../../sql/web/driver.ts'
import { faceOn } from '../face.ts'
import { cordovaMethods } from './cordova.ts'
import { webPlatform } from './web.ts'

const here = (document.currentScript as HTMLScriptElement | null)?.src || document.baseURI
const beside = (file: string) => new URL(file, here)
const defaultDriver = () => webDriver({ workerUrl: beside('worker.js'), wasmUrl: beside('sqlite.wasm') })
const { JSONStore, WL, WLResourceRequest } = faceOn(webPlatform({ defaultDriver }))
Object.assign(JSONStore, cordovaMethods(defaultDriver))

const page = globalThis as { WL?: Partial<typeof WL>; JSONStore?: unknown; WLResourceRequest?: unknown }
page.WL ??= {}
page.WL.JSONStore = JSONStore
// IBM's own, where the page still has it, is the only one that can decrypt what it encrypted.
page.WL.SecurityUtils ??= WL.SecurityUtils
page.WL.constant ??= WL.constant
page.JSONStore = JSONStore
page.WLResourceRequest ??= WLResourceRequest

// Late enough for the page's own scripts to be listening.
const announceLoad = () => setTimeout(() => document.dispatchEvent(new Event('mfpjsonjsloaded')))
if (document.readyState === 'loading') document.addEventListener('DOMContentLoaded', announceLoad)
else announceLoad()
