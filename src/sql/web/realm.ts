// When WebKit's storage process dies, a document and all its workers, even new ones, lose IndexedDB for good. A new
// document connects afresh, so from then on an empty frame lends the page its IndexedDB and starts its workers.

type Realm = Pick<typeof globalThis, 'indexedDB' | 'Worker'>

let frame: HTMLIFrameElement | undefined

/** The globals through which storage is reached. */
export function storageRealm(): Realm {
  // An app that renders the whole document anew takes the frame with it.
  if (frame && !frame.isConnected) renewRealm()
  return (frame?.contentWindow as Realm | null | undefined) ?? globalThis
}

export function renewRealm(): void {
  if (!globalThis.document) return
  frame?.remove()
  frame = emptyFrame()
}

/** Adds a hidden one to the document. */
export function emptyFrame(): HTMLIFrameElement {
  const added = document.createElement('iframe')
  added.style.setProperty('display', 'none', 'important')
  return document.documentElement.appendChild(added)
}
