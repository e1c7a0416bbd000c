// A stand-in for the native side of a phone, on real files. It is as strict as the stricter of iOS and Android.
import fs from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { runInNewContext } from 'node:vm'
import { createUpdater as createCapacitorUpdater } from 'haversack/capacitor'
import { createUpdater as createCordovaUpdater } from 'haversack/cordova'
import { onTestFinished, vi } from 'vitest'
import { folder } from './helpers.js'

function capacitorFilesystem(phone) {
  const at = (path, directory) => join(directory === 'LIBRARY_NO_CLOUD' ? phone.data : '/nowhere', path)
  const free = (path) => (fs.existsSync(path) ? assertFails('OS-PLUG-FILE-0010') : path)
  const calls = {
    readFile: ({ path, directory, offset = 0, length = Infinity }) => {
      const bytes = fs.readFileSync(at(path, directory)).subarray(offset, offset + length)
      // Far less than a real heap takes, so that a small file shows it.
      if (bytes.length > 2_000_000) assertFails('OutOfMemoryError')
      return { data: bytes.toString('base64') }
    },
    writeFile: ({ path, directory, data, recursive }) => {
      if (recursive) fs.mkdirSync(dirname(at(path, directory)), { recursive })
      fs.writeFileSync(at(path, directory), '')
      phone.change(() => fs.writeFileSync(at(path, directory), data, 'base64'), data.length)
    },
    appendFile: ({ path, directory, data }) =>
      phone.change(() => fs.appendFileSync(at(path, directory), data, 'base64')),
    deleteFile: ({ path, directory }) => phone.change(() => fs.unlinkSync(at(path, directory))),
    mkdir: ({ path, directory, recursive }) => fs.mkdirSync(free(at(path, directory)), { recursive }),
    rmdir: ({ path, directory, recursive }) => phone.change(() => fs.rmSync(at(path, directory), { recursive })),
    readdir: ({ path, directory }) => ({ files: fs.readdirSync(at(path, directory)).map((name) => ({ name })) }),
    stat: ({ path, directory }) => {
      const stats = fs.statSync(at(path, directory))
      return { type: stats.isFile() ? 'file' : 'directory', size: stats.size }
    },
    getUri: ({ path, directory }) => ({ uri: pathToFileURL(at(path, directory)).href }),
    rename: ({ from, to, directory, toDirectory }) =>
      phone.change(() => fs.renameSync(at(from, directory), free(at(to, toDirectory)))),
    copy: ({ from, to, directory, toDirectory }) =>
      phone.change(() => fs.copyFileSync(at(from, directory), free(at(to, toDirectory)))),
  }
  return Object.fromEntries(
    Object.entries(calls).map(([name, call]) => [name, (options) => phone.call(() => call(options))]),
  )
}

function assertFails(code) {
  throw Object.assign(new Error(code), { code })
}

function cordovaGlobals(phone) {
  const withCallbacks =
    (work) =>
    (...args) => {
      const [done, failed] = args.splice(-2)
      phone.call(() => work(...args)).then(done, () => failed({ code: 1 }))
    }
  const entryOf = (path) => ({
    path,
    name: basename(path),
    isDirectory: fs.statSync(path).isDirectory(),
    getDirectory: withCallbacks((name) => {
      if (!fs.existsSync(join(path, name))) fs.mkdirSync(join(path, name))
      return entryOf(join(path, name))
    }),
    getFile: withCallbacks((name) => {
      fs.appendFileSync(join(path, name), '')
      return entryOf(join(path, name))
    }),
    createReader: () => ({
      readEntries: withCallbacks(() => fs.readdirSync(path).map((name) => entryOf(join(path, name)))),
    }),
    file: withCallbacks(() => ({ path, size: fs.statSync(path).size })),
    createWriter: withCallbacks(() => ({
      length: fs.statSync(path).size,
      position: 0,
      seek(position) {
        this.position = position
      },
      write(data) {
        const write = () =>
          fs.writeFileSync(path, Buffer.concat([fs.readFileSync(path).subarray(0, this.position), Buffer.from(data)]))
        phone
          .call(() => phone.change(write, data.byteLength))
          .then(this.onwrite, () => Object.assign(this, { error: { code: 10 } }).onerror())
      },
    })),
    moveTo: withCallbacks((parent, name) => phone.change(() => fs.renameSync(path, join(parent.path, name)))),
    copyTo: withCallbacks((parent, name) =>
      phone.change(() => fs.cpSync(path, join(parent.path, name), { recursive: true })),
    ),
    remove: withCallbacks(() => phone.change(() => fs.unlinkSync(path))),
    removeRecursively: withCallbacks(() => phone.change(() => fs.rmSync(path, { recursive: true }))),
  })
  return {
    cordova: {
      file: { dataDirectory: `${pathToFileURL(phone.data)}/`, applicationDirectory: `${pathToFileURL(phone.binary)}/` },
    },
    resolveLocalFileSystemURL: withCallbacks((url) => entryOf(fileURLToPath(url))),
    FileReader: class {
      readAsArrayBuffer({ path }) {
        this.result = Uint8Array.from(fs.readFileSync(path)).buffer
        queueMicrotask(this.onload)
      }
    },
  }
}

export function newPhone(platform, builtIn, options) {
  const phone = { data: join(folder(), 'My App'), saved: undefined, changes: 0 }
  fs.mkdirSync(phone.data)
  const realFetch = globalThis.fetch
  const timers = []
  let session
  let alive = {}
  onTestFinished(() => {
    vi.unstubAllGlobals()
    for (const timer of timers) clearInterval(timer)
  })
  const www = () => join(phone.binary, 'www')

  /** The native side as one page sees it. Once that page is gone, its calls never return. */
  function bridge() {
    const page = {}
    alive = page
    const call = async (work) => {
      try {
        if (alive === page) return work()
      } catch (error) {
        if (alive === page) throw error
      }
      return new Promise(() => {})
    }
    function change(work, bytes = 0) {
      if (++phone.changes === phone.fatalChange) {
        alive = undefined
        phone.onKill()
        assertFails('killed')
      }
      return bytes > phone.room ? assertFails('ENOSPC') : work()
    }
    const serve = (path) => change(() => Object.assign(phone, { served: path }))
    const persist = () => change(() => Object.assign(phone, { saved: basename(phone.served) }))
    const webView = {
      getServerBasePath: async () => ({ path: phone.served }),
      setServerBasePath: ({ path }) => call(() => serve(path)),
      setServerAssetPath: ({ path }) => call(() => serve(path === 'public' ? www() : '/nowhere')),
      persistServerBasePath: () => call(persist),
    }
    const WebView = {
      getServerBasePath: (done) => done(phone.served),
      setServerBasePath: (path) => void call(() => serve(path)),
      persistServerBasePath: () => void call(persist),
    }
    return { ...phone, call, change, webView, Ionic: { WebView } }
  }

  function runGuard(native) {
    const source = /<script src="(\/__haversack[^"]*)"/.exec(phone.read('index.html'))?.[1]
    for (const timer of timers.splice(0)) clearInterval(timer)
    const page = {
      document: phone.document,
      setInterval: (...args) => timers[timers.push(setInterval(...args)) - 1],
      clearInterval,
      ...(platform === 'cordova' ? { Ionic: native.Ionic } : { Capacitor: { Plugins: { WebView: native.webView } } }),
    }
    page.window = page
    if (source) runInNewContext(String(phone.read(source)), page)
    return page.haversackDisarm
  }

  return Object.assign(phone, {
    document: { visibilityState: 'visible' },
    read: (path) => fs.readFileSync(join(phone.served, path)),
    title: () => /<title>(.*)<\/title>/.exec(phone.read('index.html'))[1],
    folders: () => fs.readdirSync(join(phone.data, 'ionic_built_snapshots')),
    installBinary(directory) {
      phone.binary = folder({ 'www/cordova.js': 'the bridge', 'www/plugins/file/www/File.js': 'a plugin' })
      fs.cpSync(directory ?? builtIn, www(), { recursive: true })
      phone.saved = undefined
      return phone
    },
    /** Loads the served page, whose own script never runs. */
    loadBroken: () => void runGuard(bridge()),
    /** Loads the served page, and those that the updater then switches to. */
    async load(more) {
      if (!alive) return new Promise(() => {})
      const [native, served] = [bridge(), phone.served]
      const serveFile = (path) =>
        fs.existsSync(join(served, decodeURIComponent(path)))
          ? new Response(phone.read(decodeURIComponent(path)))
          : Response.error()
      const globals = {
        ...(platform === 'cordova' && { ...cordovaGlobals(native), Ionic: native.Ionic }),
        haversackDisarm: runGuard(native),
        fetch: async (url, init) => (url.startsWith('/') ? serveFile(url) : realFetch(url, init)),
        sessionStorage: {
          getItem: (key) => session.get(key) ?? null,
          setItem: (key, value) => session.set(key, value),
        },
      }
      for (const [name, value] of Object.entries(globals)) vi.stubGlobal(name, value)
      const all = { retries: 0, startupTimeout: 120_000, ...options, ...more }
      const updater = await (platform === 'cordova'
        ? createCordovaUpdater(all)
        : createCapacitorUpdater({ ...all, webView: native.webView, filesystem: capacitorFilesystem(native) }))
      return phone.served === served ? updater : phone.load(more)
    },
    /** iOS keeps only the name of the saved folder, and exits if that is gone. */
    coldStart(more) {
      session = new Map()
      alive = {}
      phone.served = phone.saved ? join(phone.data, 'ionic_built_snapshots', phone.saved) : www()
      return fs.existsSync(join(phone.served, 'index.html'))
        ? phone.load(more)
        : assertFails('The app exits at launch.')
    },
  }).installBinary()
}
