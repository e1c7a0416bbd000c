// `npm start`: builds the site, publishes it, and serves it on loopback.
import { once } from 'node:events'
import { readFile, rm, writeFile } from 'node:fs/promises'
import { createServer, type Server } from 'node:http'
import type { AddressInfo } from 'node:net'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { getRequestListener } from '@hono/node-server'
import { HaversackError, openStore } from 'haversack'
import { buildSite } from '../releases/channel.ts'
import { DATA_OPTION, foldersIn, run } from '../releases/command.ts'
import { createApp } from './app.ts'

const HOST = '127.0.0.1'
const PORTS_TO_TRY = 20

async function listen(server: Server, first: number): Promise<number> {
  for (let port = first; port < first + PORTS_TO_TRY; port++) {
    try {
      await once(server.listen(port, HOST), 'listening')
      return (server.address() as AddressInfo).port
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error
    }
  }
  throw new Error(`Port ${first} and those after it are taken. Choose another: npm start -- --port 9000`)
}

/** A store is open in one process at a time, and its lock ends with the process, however that ends. */
const takeLock = (directory: string) =>
  openStore({ name: 'running', directory }).catch((error) => {
    if (error instanceof HaversackError && error.code === 'STORE_LOCKED') return undefined
    throw error
  })

const welcome = (url: string, flags: string) => `
  Field Sales is running at ${url}

  1. Open it, and choose any password for North rep. Search, and edit an account.
  2. Open it in a second window as South rep, and watch that follow.
  3. Switch on "Work offline" in one, change the same field in both, and switch it off.
  4. In another terminal:
       npm run release:good${flags}     the app offers the update, and shows its size
       npm run release:broken${flags}   restart into it, save an edit, and wait: it rolls back
  5. Stop this server with Ctrl+C, and reload: the app starts without it.
`

run(async () => {
  const { values } = parseArgs({ options: { ...DATA_OPTION, port: { type: 'string', default: '8620' } } })
  const wanted = Number(values.port)
  if (!/^\d+$/.test(values.port) || wanted > 65_535) throw new Error('--port takes a number from 0 to 65535.')
  const folders = foldersIn(values.data)
  const urlFile = join(folders.data, 'url')

  const lock = await takeLock(folders.data)
  if (!lock) {
    const url = await readFile(urlFile, 'utf8').catch(() => undefined)
    return console.log(`Field Sales is already ${url ? `running at ${url}` : 'starting in another terminal'}`)
  }
  await rm(urlFile, { force: true })

  console.log('Building Field Sales…')
  await buildSite(folders)
  const app = await createApp(folders)
  const server = createServer(getRequestListener(app.fetch))
  const port = await listen(server, wanted)
  if (wanted !== 0 && port !== wanted) {
    console.log(`Port ${wanted} is taken, so this is on ${port}. A browser keeps separate data for each port.`)
  }
  const url = `http://${HOST}:${port}/`
  await writeFile(urlFile, url)
  const stopped = Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')])
  console.log(welcome(url, values.data ? ` -- --data ${JSON.stringify(folders.data)}` : ''))

  await stopped
  server.close()
  server.closeAllConnections()
  await app.close()
  await lock.close()
})
