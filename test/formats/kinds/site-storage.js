// Runs in a page. Copies all of the site's storage out as JSON, and back in, knowing nothing of Haversack.

const settled = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result)
    request.onerror = () => reject(request.error)
  })

const toBase64 = (buffer) => btoa(Array.from(new Uint8Array(buffer), (byte) => String.fromCharCode(byte)).join(''))
const fromBase64 = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))
const encode = (value) => (value instanceof Uint8Array ? { base64: toBase64(value) } : { value })
const decode = ({ base64, value }) => (base64 === undefined ? value : fromBase64(base64))

async function filesIn(folder, prefix = '') {
  const files = {}
  for await (const [name, handle] of folder) {
    if (handle.kind === 'directory') Object.assign(files, await filesIn(handle, `${prefix}${name}/`))
    else files[prefix + name] = toBase64(await (await handle.getFile()).arrayBuffer())
  }
  return files
}

export async function save() {
  const saved = { databases: {}, files: await filesIn(await navigator.storage.getDirectory()), caches: {} }
  for (const { name, version } of await indexedDB.databases()) {
    const database = await settled(indexedDB.open(name))
    saved.databases[name] = { version, tables: {} }
    for (const table of database.objectStoreNames) {
      const source = database.transaction(table).objectStore(table)
      const [keys, values] = await Promise.all([settled(source.getAllKeys()), settled(source.getAll())])
      saved.databases[name].tables[table] = keys.map((key, index) => ({ key, ...encode(values[index]) }))
    }
  }
  for (const name of await caches.keys()) {
    const [cache, entries] = [await caches.open(name), {}]
    for (const { url } of await cache.keys())
      entries[new URL(url).pathname] = toBase64(await (await cache.match(url)).arrayBuffer())
    saved.caches[name.replace(location.origin, 'ORIGIN')] = entries
  }
  return saved
}

export async function load(saved) {
  for (const [path, base64] of Object.entries(saved.files)) {
    const parts = path.split('/')
    let folder = await navigator.storage.getDirectory()
    for (const part of parts.slice(0, -1)) folder = await folder.getDirectoryHandle(part, { create: true })
    const stream = await (await folder.getFileHandle(parts.at(-1), { create: true })).createWritable()
    await stream.write(fromBase64(base64))
    await stream.close()
  }
  for (const [name, { version, tables }] of Object.entries(saved.databases)) {
    const opening = indexedDB.open(name, version)
    opening.onupgradeneeded = () => {
      for (const [table, rows] of Object.entries(tables)) {
        const target = opening.result.createObjectStore(table)
        for (const row of rows) target.put(decode(row), row.key)
      }
    }
    const database = await settled(opening)
    database.close()
  }
  for (const [name, entries] of Object.entries(saved.caches)) {
    const cache = await caches.open(name.replace('ORIGIN', location.origin))
    for (const [path, base64] of Object.entries(entries)) await cache.put(path, new Response(fromBase64(base64)))
  }
}
