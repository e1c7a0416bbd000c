// Imported for its effect: it carries sqlite.wasm as text, for bundlers that do not copy the file, such as Expo's.
import { setInlineWasm } from '../sql/web/assets.ts'

/** The build fills it in. */
declare const SQLITE_WASM_BASE64: string

function decode(): Blob {
  const text = atob(SQLITE_WASM_BASE64)
  const bytes = new Uint8Array(text.length)
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index)
  return new Blob([bytes], { type: 'application/wasm' })
}

let url: string | undefined

setInlineWasm(() => {
  url ??= URL.createObjectURL(decode())
  return url
})
