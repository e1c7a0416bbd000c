// Makes the stores of growth.js, each with a server that has the same documents.
import { createDecipheriv, pbkdf2Sync } from 'node:crypto'
import { createWriteStream, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { fileURLToPath } from 'node:url'
import Database from 'better-sqlite3-multiple-ciphers'
import { openStore } from 'haversack'
import { createServer } from 'haversack/server'
import { startSync } from 'haversack/sync'
import { serve } from '../test/sync/serve.js'
import { accounts } from './data.js'
import { runMeasured } from './peak-memory.js'
import { secret, serverSettings, tokenFor } from './tokens.js'
import { INDEXES } from './workload.js'

const CLI = fileURLToPath(new URL('../dist/cli.js', import.meta.url))
const PASSWORD = 'benchmark'

const ITERATE = `
  import { openStore } from ${JSON.stringify(new URL('../dist/node.js', import.meta.url))}
  const store = await openStore({ name: 'bench', directory: process.argv[1], password: '${PASSWORD}' })
  let seen = 0
  for await (const _ of store.collection('docs').iterate()) seen++
  await store.close()
  console.log(seen)`

/** One array on one line: the hardest form to stream. */
export function writeInput(file, count) {
  function* parts() {
    yield '['
    for (let first = 0; first < count; first += 1000) {
      const text = JSON.stringify(accounts(Math.min(1000, count - first), first, count))
      yield (first > 0 ? ',' : '') + text.slice(1, -1)
    }
    yield ']'
  }
  return pipeline(parts, createWriteStream(file))
}

export function importInto(directory, file) {
  const options = ['--no-track', ...INDEXES.flatMap((field) => ['--index', field])]
  return runMeasured([CLI, 'import', join(directory, 'bench'), 'docs', file, ...options], {
    HAVERSACK_PASSWORD: PASSWORD,
  })
}

export function iterateOver(directory, count) {
  const run = runMeasured(['--input-type=module', '--eval', ITERATE, directory])
  if (Number(run.stdout) !== count) throw new Error(`iterate gave ${run.stdout.trim()} of ${count} documents.`)
  return run
}

/** As docs/file-format.md describes. */
function dataKeyOf(directory) {
  const { iterations, ...hex } = JSON.parse(readFileSync(join(directory, 'bench.key'), 'utf8')).wrapped
  const [salt, iv, sealed] = [hex.salt, hex.iv, hex.key].map((text) => Buffer.from(text, 'hex'))
  const cipher = createDecipheriv('aes-256-gcm', pbkdf2Sync(PASSWORD, salt, iterations, 32, 'sha256'), iv)
  cipher.setAuthTag(sealed.subarray(32))
  return Buffer.concat([cipher.update(sealed.subarray(0, 32)), cipher.final()])
}

/** Writes, on both sides, what a first sync would leave. For a million documents a real one takes minutes. */
function markAsSynced(directory, key, count) {
  const token = '0123456789abcdef'
  const versionAt = (seq) => `printf('%012x-${token}',${seq})`
  const database = new Database(join(directory, 'bench.db'))
  database.exec(`PRAGMA cipher='sqlcipher'; PRAGMA legacy=4; PRAGMA key="x'${key.toString('hex')}'"`)
  database.prepare("ATTACH ? AS server KEY ''").run(join(directory, 'server.db'))
  database.exec(`PRAGMA server.journal_mode=delete;
    INSERT INTO hv_documents(space,collection,key,seq,version,size,id,body)
      SELECT '"bench"','"docs"',json_quote(id),rid,${versionAt('rid')},length(doc),json_quote(id),json_remove(doc,'$._id') FROM docs_docs;
    INSERT INTO hv_commits VALUES ('"bench"','${token}');
    INSERT INTO hv_spaces VALUES ('"bench"',${count},${versionAt(count)});
    INSERT INTO hv_sync_docs(tbl,id,version,pass) SELECT 'docs_docs',id,${versionAt('rid')},0 FROM docs_docs ORDER BY id;
    UPDATE hv_sync_collections SET cursor='${count}.${count}', seen=${versionAt(count)}`)
  database.close()
}

/** Gives an imported store a server that it is in sync with. `reopen` empties the store's cache. */
export async function pairWithServer(directory, count) {
  const [key, token] = [dataKeyOf(directory), await tokenFor('device', 'bench')]
  const connect = async (url) => {
    const store = await openStore({ name: 'bench', directory, key })
    const sync = startSync(store, { url, token, space: 'bench', collections: ['docs'], live: false })
    // Waits until sync has its tables, and makes no request.
    await sync.conflicts()
    return { store, sync, docs: store.collection('docs') }
  }
  const openBackend = () => createServer({ data: directory, secret })

  await (await connect('http://127.0.0.1')).store.close()
  await (await openBackend()).close()
  markAsSynced(directory, key, count)

  const [backend, server] = [await openBackend(), await serve({ data: directory }, serverSettings)]
  process.on('exit', () => server.stop())
  const pair = {
    ...(await connect(server.url)),
    remote: backend.collection('bench', 'docs'),
    reopen: () => pair.store.close().then(async () => Object.assign(pair, await connect(server.url))),
    close: () => Promise.all([pair.store.close(), backend.close(), server.stop()]),
  }
  return pair
}
