// WebKitGTK's WebDriver gives only private sessions, which keep nothing across a restart. Its inspector has no such limit.

import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, readdirSync } from 'node:fs'
import { createServer } from 'node:net'
import { answerOf, until } from './until.js'
import { attach } from './webkit-tab.js'

function miniBrowser() {
  const folders = ['webkit2gtk-4.1', 'webkit2gtk-4.0', 'webkitgtk-6.0']
  const places = readdirSync('/usr/lib').flatMap((arch) =>
    folders.map((name) => `/usr/lib/${arch}/${name}/MiniBrowser`),
  )
  const found = places.find(existsSync)
  if (!found) throw new Error('WebKit was not found. Run `node scripts/debian-packages.js`.')
  return found
}

async function freePort() {
  const server = createServer()
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return port
}

/** Starts a program that ends, with its children, at `stop` or with this process. */
async function startGroup(command, args, options) {
  // The signal is for when this process is killed, and runs no listener.
  const child = spawn('setpriv', ['--pdeathsig', 'TERM', command, ...args], { detached: true, ...options })
  await once(child, 'spawn')
  const exited = once(child, 'exit')
  const signal = (name) => {
    try {
      process.kill(-child.pid, name)
    } catch (error) {
      if (error.code !== 'ESRCH') throw error
    }
  }
  const terminate = () => signal('SIGTERM')
  process.on('exit', terminate)
  const stop = async () => {
    terminate()
    await exited
    signal('SIGKILL')
    process.off('exit', terminate)
  }
  return { child, stop }
}

export async function startWebKit(profile, { features }) {
  const program = miniBrowser()
  const screen = await startGroup('Xvfb', ['-displayfd', '1', '-nolisten', 'tcp', '-screen', '0', '800x600x24'], {
    stdio: ['ignore', 'pipe', 'ignore'],
  })
  const [display] = await once(screen.child.stdout, 'data', { signal: AbortSignal.timeout(120_000) })
  const inspector = `127.0.0.1:${await freePort()}`
  const flags = ['--enable-developer-extras=true', '--javascript-can-open-windows-automatically=true']
  if (features) flags.push(`--features=${features.map((name) => `+${name}`)}`)
  const browser = await startGroup(program, [...flags, 'about:blank'], {
    stdio: 'ignore',
    env: {
      ...process.env,
      DISPLAY: `:${String(display).trim()}`,
      HOME: profile,
      XDG_DATA_HOME: `${profile}/data`,
      XDG_CACHE_HOME: `${profile}/cache`,
      NO_AT_BRIDGE: '1',
      DBUS_SESSION_BUS_ADDRESS: 'disabled:',
      GIO_USE_PROXY_RESOLVER: 'dummy',
      WEBKIT_DISABLE_COMPOSITING_MODE: '1',
      WEBKIT_INSPECTOR_HTTP_SERVER: inspector,
    },
  })

  const tabs = new Map()
  const listed = async () => (await (await fetch(`http://${inspector}/`)).text()).match(/\/socket\/\d+\/\d+\/WebPage/g)
  async function nextTab() {
    const path = await until("WebKit's tab", async () => (await listed()).find((found) => !tabs.has(found)))
    const tab = await attach(`ws://${inspector}${path}`)
    tabs.set(path, tab)
    async function close() {
      tab.run('Promise.resolve(close())').catch(() => {})
      await until('the tab to close', async () => !(await listed()).includes(path))
      tab.detach()
    }
    return { run: tab.run, close }
  }

  const first = await nextTab()
  /** A new tab changes its process with its first page. Only a page that is not blank shows when that is over. */
  async function openTab() {
    await first.run(`Promise.resolve(void open('http://${inspector}/', '', 'noopener'))`)
    const tab = await nextTab()
    const hasLoaded = "Promise.resolve(location.protocol === 'http:' && document.readyState === 'complete')"
    await until("the tab's first page", () => answerOf(tab.run(hasLoaded)))
    return tab
  }
  let opening = Promise.resolve()
  return {
    pid: browser.child.pid,
    newTab() {
      // One at a time, since the list does not say which tab is whose.
      opening = opening.then(openTab, openTab)
      return opening
    },
    async quit() {
      for (const tab of tabs.values()) tab.detach()
      await browser.stop()
      await screen.stop()
    },
  }
}
