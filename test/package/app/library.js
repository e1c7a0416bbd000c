// Uses each part of the library once, as an app on Node, Bun or Deno that has installed it. Prints what it found.
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { createInterface } from 'node:readline'
import { openStore } from 'haversack'
import { JSONStore } from 'haversack/jsonstore'
import { LocalDBManager } from 'haversack/localdb'
import { createServer } from 'haversack/server'
import { startSync } from 'haversack/sync'
import { createUpdater, releaseSource } from 'haversack/updates'

const { bun, deno, node } = process.versions
const cli = (line) => [...(deno ? ['run', '-A'] : []), 'node_modules/haversack/dist/cli.js', ...line.split(' ')]
const haversack = (line, env) =>
  execFileSync(process.execPath, cli(line), { encoding: 'utf8', stdio: 'pipe', env: { ...process.env, ...env } }).trim()
const found = { runtime: bun ? 'bun' : deno ? 'deno' : `node-${node.split('.')[0]}` }

const store = await openStore({
  name: 'ada',
  directory: 'data',
  password: 'example',
  collections: { notes: { indexes: ['rank'], search: ['text'] } },
})
await store.collection('notes').insert({ _id: 'a', text: 'it works', rank: 1 })
// It runs on a thread of its own, which loads SQLite again.
await store.compact()
found.store = (await store.collection('notes').search('work'))[0].text
found.again = await openStore({ name: 'ada', directory: 'data', password: 'example' }).catch(({ code }) => code)

for (const version of ['one', 'two']) {
  mkdirSync(version)
  writeFileSync(`${version}/index.html`, `<title>${version}</title>`)
}
haversack('keygen --out keys')
haversack('publish two --app shop --key keys/private.pem --out server/releases --label 2.0')

const serving = spawn(process.execPath, cli('serve --data server --port 0'), { stdio: ['ignore', 'pipe', 'ignore'] })
const ended = once(serving, 'close')
try {
  const [url] = await Promise.race([once(createInterface(serving.stdout), 'line'), ended])
  const token = haversack('token --data server --user ada --space team')
  const options = { url, token, space: 'team', collections: ['notes'] }
  const other = await openStore({ name: 'other', directory: 'data' })
  await startSync(other, options).now()
  const heard = new Promise((resolve) =>
    other
      .collection('notes')
      .watch()
      .subscribe(([note]) => note && resolve(note)),
  )
  await startSync(store, { ...options, live: false }).now()
  found.live = (await heard).text
  await other.close()

  const source = releaseSource({ url, appId: 'shop', publicKey: readFileSync('keys/public.pem', 'utf8') })
  const updater = await createUpdater({ builtIn: 'one', directory: 'updates', source })
  await updater.check()
  await updater.activate()
  found.update = (await updater.status()).label
  await updater.close()
} finally {
  serving.kill()
  await ended
}
await store.close()

const server = await createServer({ data: 'server' })
found.sync = (await server.collection('team', 'notes').get('a')).text
await server.close()

found.cli = JSON.parse(haversack('find data/ada notes {"rank":1}', { HAVERSACK_PASSWORD: 'example' })).text

JSONStore.configure({ directory: 'data' })
const { people } = await JSONStore.init({ people: { searchFields: { name: 'string' } } })
await people.add({ name: 'Ada' })
found.jsonstore = (await people.find({ name: 'ad' }))[0].json.name
await JSONStore.closeAll()

const db = LocalDBManager.getInstance({ path: 'data/sales' })
found.localdb = (await db.getItem('Account', await db.addItem('Account', { entity: { name: 'Acme' } }))).entity.name
await db.close()

console.log(JSON.stringify(found))
