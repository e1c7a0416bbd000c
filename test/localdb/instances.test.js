import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { setImmediate } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { openStore } from 'haversack'
import { expect, onTestFinished, test } from 'vitest'
import { nodeDriver } from '../../src/sql/node/driver.ts'
import { expectError } from '../support/stores.js'
import { addAll, instance, localIds, memoryEngine, newPath } from './support.js'

const refusal = (options, code, message) => expectError((async () => instance(options))(), code, message)

test('a path has one instance, which opens with its first call and is replaced once closed', async () => {
  const { path } = newPath()
  const db = instance({ path })
  expect(instance({ path: `${relative('.', path)}/`, storageType: 'sqlite', password: '' })).toBe(db)
  expect(instance({ path: `${path}2` })).not.toBe(db)
  await setImmediate()
  expect(readdirSync(dirname(path))).toEqual([])
  db.addItem('T', { localId: 'a' })
  db.close()
  expect(await instance({ path }).getItem('T', 'a')).toEqual({ localId: 'a' })
  await expectError(db.getItem('T', 'a'), 'STORE_CLOSED')
})

test('an instance is not handed out for other settings', async () => {
  const [locked, plain] = [newPath(), newPath()]
  const db = instance({ ...locked, password: 'one' })
  expect(instance(locked)).toBe(db)
  await refusal({ ...locked, password: 'two' }, 'WRONG_PASSWORD')
  await refusal({ ...locked, password: '' }, 'PASSWORD_REQUIRED')
  await refusal({ ...locked, storageType: 'files' }, 'INVALID_ARGUMENT', 'storageType')
  instance(plain)
  await refusal({ ...plain, password: 'one' }, 'NOT_ENCRYPTED')
})

test('settings that cannot be honoured are refused', async () => {
  const place = newPath()
  await refusal({}, 'INVALID_ARGUMENT', 'path')
  await refusal({ ...place, pasword: 'x' }, 'INVALID_ARGUMENT', 'pasword')
  await refusal({ ...place, encrypted: true }, 'PASSWORD_REQUIRED')
  await refusal({ ...place, storageType: 'files', password: 'x' }, 'UNSUPPORTED', 'password')
  await refusal({ ...place, storageType: memoryEngine(), password: 'x' }, 'UNSUPPORTED', 'password')
  await refusal({ ...place, storageType: { ...memoryEngine(), updateItem: 1 } }, 'INVALID_ARGUMENT', 'updateItem')
})

test.each([
  [{ password: 'pw' }, false],
  [{ encrypted: true, password: '' }, true],
  [{ encrypted: false, password: 'pw' }, true],
])('with %j, whether the files show a record is %s', async (secret, shown) => {
  const { path } = newPath()
  await instance({ path, ...secret }).addItem('T', { entity: { name: 'Confidential' } })
  const files = readdirSync(dirname(path)).map((file) => readFileSync(join(dirname(path), file)))
  expect(files.some((bytes) => bytes.includes('Confidential'))).toBe(shown)
})

test('an instance that found its store locked opens it later', async () => {
  const { path } = newPath()
  const holder = await openStore({ directory: dirname(path), name: 'db' })
  const db = instance({ path })
  await expectError(db.findItems('T'), 'STORE_LOCKED')
  await holder.close()
  expect(await db.findItems('T')).toEqual([])
})

test('through a driver of the app, a find is one SQL statement that reads only its matches, by index', async () => {
  const real = nodeDriver(dirname(newPath().path))
  const queries = []
  let explain
  const acquire = async (name) => {
    const file = await real.acquire(name)
    const connect = async (key) => {
      const connection = await file.connect(key)
      const query = connection.query.bind(connection)
      explain = ({ sql, params }) => query({ sql: `EXPLAIN QUERY PLAN ${sql}`, params, column: 'detail' })
      connection.query = async (statement) => {
        const rows = await query(statement)
        queries.push({ ...statement, rows: rows.length })
        return rows
      }
      return connection
    }
    return { ...file, connect }
  }
  const db = instance({ path: 'apps/sales', driver: { ...real, acquire } })
  const item = (n) => ({
    remoteId: `R${n}`,
    flags: { toBeSynchronised: n === 1 },
    entity: { link: n || null, other: n },
  })
  const ids = await addAll(
    db,
    'T',
    Array.from({ length: 200 }, (_, n) => item(n)),
  )
  await db.createIndex('T', 'entity.link')
  expect(await real.list()).toEqual(['apps%2Fsales'])

  for (const [criteria, count, scans] of [
    [[{ localId: ids[3] }], 1, false],
    [[{ remoteId: 'R3' }], 1, false],
    [[{ entity: { link: 3, other: 3 } }], 1, false],
    [[{ entity: { link: null } }], 1, false],
    [[{ entity: { link: 3 } }, { entity: { link: 4 } }, { remoteId: 'R5' }], 3, false],
    [[{ flags: { toBeSynchronised: true } }], 1, false],
    [[{ entity: { other: 3 } }], 1, true],
  ]) {
    queries.length = 0
    expect(await db.findItems('T', criteria)).toHaveLength(count)
    // The first row is the store's stamp.
    expect(queries.map(({ rows }) => rows - 1)).toEqual([count])
    const steps = await explain(queries[0])
    expect(
      steps.some((step) => step.startsWith('SCAN docs_')),
      `${JSON.stringify(criteria)} ${steps}`,
    ).toBe(scans)
  }
})

test('a result larger than one read is whole', async () => {
  const db = instance(newPath())
  const items = [...'abcdef'].map((localId) => ({ localId, padding: 'x'.repeat(7e6) }))
  await addAll(db, 'T', items)
  expect(localIds(await db.findItems('T'))).toEqual([...'abcdef'])
})

test.each(['sqlite', 'files'])('a killed process loses no resolved write (%s)', async (storageType) => {
  const { path } = newPath()
  const script = fileURLToPath(new URL('writer.js', import.meta.url))
  const child = spawn(process.execPath, [script, path, storageType], { stdio: ['ignore', 'pipe', 'inherit'] })
  onTestFinished(() => void child.kill('SIGKILL'))
  let output = ''
  child.stdout.on('data', (text) => {
    output += text
    if (output.includes('\n20\n')) child.kill('SIGKILL')
  })
  await once(child, 'close')
  const last = Number(output.trim().split('\n').at(-1))
  const found = localIds(await instance({ path, storageType }).findItems('T')).map((id) => id - last)
  // The step under way may have added one record, and then removed another.
  const outcomes = [
    [-4, -3, -2, -1, 0],
    [-4, -3, -2, -1, 0, 1],
    [-3, -2, -1, 0, 1],
  ]
  expect(outcomes).toContainEqual(found.sort((a, b) => a - b))
})
