import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { jsonLines, workspace } from './helpers.js'

const withPassword = (password, more) => ({ env: { HAVERSACK_PASSWORD: password, ...more } })
const DOCUMENTS = Array.from({ length: 500 }, (_, n) => ({ _id: `n${1000 + n}`, text: 'x'.repeat(500) }))

async function encryptedStore() {
  const space = workspace()
  await space.ok(['import', 'data/s', 'c', '-', '--index', 'text'], {
    input: jsonLines(DOCUMENTS),
    ...withPassword('old'),
  })
  return space
}

test('info describes a store', async () => {
  const { stdout } = await (await encryptedStore()).ok(['info', 'data/s'], withPassword('old'))
  expect(stdout).toMatch(/Encrypted +yes\n.*c: 500 documents, 500 pending\n +index +text\n/s)
})

test('a missing, wrong or needless password has its own message', async () => {
  const { run, fill } = await encryptedStore()
  await fill('plain', 'c', [{}])
  const refused = (text) => ({ code: 4, stderr: expect.stringContaining(text) })
  expect(await run(['info', 'data/s'])).toMatchObject(refused('Set HAVERSACK_PASSWORD'))
  expect(await run(['info', 'data/s'], withPassword('bad'))).toMatchObject(refused('wrong password'))
  expect(await run(['info', 'plain'], withPassword('old'))).toMatchObject(refused('not encrypted'))
  expect(await run(['passwd', 'plain'])).toMatchObject(refused('no password to change'))
})

test('passwd changes the password, and needs a new one', async () => {
  const { run, ok } = await encryptedStore()
  expect((await run(['passwd', 'data/s'], withPassword('old'))).stderr).toContain('HAVERSACK_NEW_PASSWORD')
  await ok(['passwd', 'data/s'], withPassword('old', { HAVERSACK_NEW_PASSWORD: 'new' }))
  expect((await run(['check', 'data/s'], withPassword('old'))).code).toBe(4)
  expect((await run(['check', 'data/s'], withPassword('new'))).code).toBe(0)
})

test('a backup restores whole, and neither command overwrites', async () => {
  const { run, ok, lines, write } = await encryptedStore()
  await ok(['backup', 'data/s', 's.backup'], withPassword('old'))
  await ok(['restore', 'elsewhere/t', 's.backup'])
  expect(await lines(['export', 'elsewhere/t', 'c'], withPassword('old'))).toEqual(DOCUMENTS)
  expect((await run(['backup', 'data/s', 's.backup'], withPassword('old'))).stderr).toContain('exists')
  expect((await run(['restore', 'data/s', 's.backup'])).stderr).toContain('exists')
  write('notes.txt', 'no backup')
  expect((await run(['restore', 'data/u', 'notes.txt'])).code).toBe(7)
})

test('check finds a damaged page', async () => {
  const { run, directory } = await encryptedStore()
  const files = readdirSync(join(directory, 'data')).map((name) => join(directory, 'data', name))
  const [largest] = files.sort((a, b) => statSync(b).size - statSync(a).size)
  const bytes = readFileSync(largest)
  writeFileSync(largest, bytes.fill(7, bytes.length - 6000, bytes.length - 5000))
  expect(await run(['check', 'data/s'], withPassword('old'))).toMatchObject({
    code: 7,
    stderr: expect.stringContaining('damaged'),
  })
})

test.each([['find', 'c'], ['export'], ['info'], ['check'], ['backup', 'b'], ['passwd']])(
  '%s creates no store',
  async (command, ...rest) => {
    const { run, directory } = workspace()
    const args = [command, 'data/s', ...rest.filter((value) => typeof value === 'string')]
    expect(await run(args)).toMatchObject({ code: 5, stderr: expect.stringContaining('There is no store data/s') })
    expect(readdirSync(directory)).toEqual([])
  },
)

test('every command has help with an example', async () => {
  const { ok } = workspace()
  const { stdout } = await ok(['--help'])
  expect(stdout).toContain('Exit codes')
  for (const name of ['import', 'export', 'find', 'info', 'check', 'backup', 'restore', 'passwd']) {
    expect((await ok([name, '--help'])).stdout).toContain(`Examples:\n  haversack ${name} `)
  }
})

test.each([
  [['imprt'], 2, /Did you mean import/],
  [['import', 's'], 2, /Give a collection and a file/],
  [['import', 's', 'c', 'missing.json'], 5, /no file missing\.json/],
  [['import', 's', 'c', '.'], 2, /is a directory/],
  [['info', 'data/'], 2, /DIRECTORY\/NAME/],
  [['info', 's', '--password=hunter2'], 2, /^(?!.*hunter2).*HAVERSACK_PASSWORD/s],
])('%j is explained', async (args, code, message) => {
  expect(await workspace().run(args)).toMatchObject({ code, stderr: expect.stringMatching(message) })
})
