// Shows the pending release in a window, and then ends as it is told without closing the updater.
import { get } from 'node:http'
import { createUpdater, releaseSource } from 'haversack/updates'

const { builtIn, directory, url, publicKey, ending } = JSON.parse(process.argv[2])
const updater = await createUpdater({ builtIn, directory, source: releaseSource({ url, appId: 'shop', publicKey }) })
await updater.check()
await updater.activate()
const server = await updater.serve({ port: 0 })
const cookie = (await fetch(server.url, { redirect: 'manual' })).headers.get('set-cookie').split(';')[0]
get(new URL('/', server.url), { headers: { cookie, 'sec-fetch-dest': 'document' } }, () =>
  ending === 'quit' ? process.exit(0) : process.kill(process.pid, 'SIGKILL'),
)
