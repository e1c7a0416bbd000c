// Two store names must never share a file, even on a file system that ignores case or normalises Unicode.

const DEVICE_NAME = /^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)/

const escaped = (character: string) =>
  Array.from(new TextEncoder().encode(character), (byte) => `~${byte.toString(16).padStart(2, '0')}`).join('')

/** A store's file name without its extension. `Alice B` becomes `+alice~20b`. */
export function fileNameOf(storeName: string): string {
  const name = storeName.replace(/^\.|[^a-z0-9._@-]/gu, (character) =>
    /[A-Z]/.test(character) ? `+${character.toLowerCase()}` : escaped(character),
  )
  return DEVICE_NAME.test(name) ? escaped(name.charAt(0)) + name.slice(1) : name
}

/** The reverse of `fileNameOf`; `undefined` for a name that it cannot have made. */
export function storeNameOf(fileName: string): string | undefined {
  try {
    const name = decodeURIComponent(
      fileName.replaceAll('~', '%').replace(/\+(.)/g, (_, letter) => letter.toUpperCase()),
    )
    return name !== '' && fileNameOf(name) === fileName ? name : undefined
  } catch {
    return undefined
  }
}
