// Peak memory of importing and iterating a million documents, each step in a process of its own.
// Run `node bench/memory.js [DOCUMENTS]` after a build, or call `measureMemory`.
import { spawnSync } from 'node:child_process'
import { createWriteStream, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { fileURLToPath } from 'node:url'

export const MEMORY_LIMIT_MB = 250

const DOCUMENT_BYTES = 600
const CLI = fileURLToPath(new URL('../dist/cli.js', import.meta.url))
const LIBRARY = new URL('../dist/node.js', import.meta.url).href

/**
 * Loaded ahead of each measured program. The operating system keeps the peak, so nothing is sampled. On Linux `maxRSS`
 * starts at the size of the parent process, which `VmHWM` does not.
 */
const REPORT_PEAK = `
  import { readFileSync, writeSync } from 'node:fs'
  process.on('exit', () => {
    const status = process.platform === 'linux' ? readFileSync('/proc/self/status', 'utf8') : ''
    writeSync(3, String(/VmHWM:\\s*(\\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS))
  })`

const ITERATE = `
  import { openStore } from ${JSON.stringify(LIBRARY)}
  const [directory, expected] = process.argv.slice(1)
  const store = await openStore({ name: 'bench', directory, password: process.env.HAVERSACK_PASSWORD })
  let seen = 0
  for await (const _ of store.collection('orders').iterate()) seen++
  await store.close()
  if (seen !== Number(expected)) throw new Error('iterate gave ' + seen + ' documents')`

/** Resolves to `{ name, peakMb, seconds }` for each step. It needs about 3 kB of temporary disk per document. */
export async function measureMemory(documents = 1_000_000) {
  const directory = mkdtempSync(join(tmpdir(), 'haversack-memory-'))
  try {
    const file = join(directory, 'orders.json')
    await pipeline(arrayText(documents), createWriteStream(file))
    const indexes = ['--index', 'customer.city', '--index', 'total']
    return [
      measure('CLI import', [CLI, 'import', join(directory, 'bench'), 'orders', file, ...indexes]),
      measure('iterate', ['--input-type=module', '--eval', ITERATE, directory, String(documents)]),
    ]
  } finally {
    rmSync(directory, { recursive: true, force: true })
  }
}

function measure(name, args) {
  const start = performance.now()
  const { status, stderr, output } = spawnSync(
    process.execPath,
    ['--import', `data:text/javascript,${encodeURIComponent(REPORT_PEAK)}`, ...args],
    { env: { ...process.env, HAVERSACK_PASSWORD: 'benchmark' }, stdio: ['ignore', 'ignore', 'pipe', 'pipe'] },
  )
  if (status !== 0) throw new Error(`${name} failed: ${stderr}`)
  return { name, peakMb: (Number(output[3]) * 1024) / 1e6, seconds: (performance.now() - start) / 1000 }
}

/** One array on one line: the hardest form to stream. */
function* arrayText(documents) {
  for (let start = 0; start < documents; start += 1000) {
    const orders = Array.from({ length: Math.min(1000, documents - start) }, (_, index) => orderText(start + index))
    yield (start === 0 ? '[' : ',') + orders.join(',')
  }
  yield ']'
}

function orderText(n) {
  const order = {
    _id: `order-${String(n).padStart(8, '0')}`,
    customer: { name: `Customer ${n % 50_000}`, city: `City ${n % 997}` },
    total: ((n * 7919) % 100_000) / 100,
    lines: [1, 2, 3].map((line) => ({ sku: `sku-${(n * line) % 5000}`, quantity: line })),
    note: '',
  }
  order.note = ''.padEnd(DOCUMENT_BYTES - JSON.stringify(order).length, 'Leave it with the neighbour. ')
  return JSON.stringify(order)
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const documents = Number(process.argv[2] ?? 1_000_000)
  console.log(`${documents.toLocaleString('en-US')} documents of ${DOCUMENT_BYTES} bytes, encrypted, two indexes`)
  for (const { name, peakMb, seconds } of await measureMemory(documents)) {
    console.log(`${name.padEnd(12)}${peakMb.toFixed(0).padStart(5)} MB peak${seconds.toFixed(1).padStart(8)} s`)
    if (peakMb >= MEMORY_LIMIT_MB) process.exitCode = 1
  }
}
