import { onTestFinished } from 'vitest'
import { newDriver } from '#platform'

export const KEY = Uint8Array.from({ length: 32 }, (_, index) => 255 - index)

export const write = (sql, ...params) => ({ sql, params })
export const read = (sql, ...params) => ({ sql, params, column: 'v' })
export const add = (id) => write('INSERT INTO t(id) VALUES (?)', id)
export const IDS = read('SELECT id AS v FROM t ORDER BY id')
export const TABLE = write('CREATE TABLE t(id TEXT PRIMARY KEY, value)')

/** Acquires and connects, as opening a store does. `close` undoes both, and runs by itself when the test ends. */
export async function connect(driver, name, key) {
  const file = await driver.acquire(name)
  const connection = await file
    .exclusive(() => file.connect(key))
    .catch(async (error) => {
      await file.release()
      throw error
    })
  let closing
  const close = () => {
    closing ??= connection.close().finally(() => file.release())
    return closing
  }
  onTestFinished(close)
  return { connection, close }
}

/** A connection to a new encrypted database with the table `t`. */
export async function newConnection() {
  const { connection } = await connect(await newDriver(), 'test', KEY)
  await connection.batch([TABLE])
  return connection
}

/** Leaves a closed database whose table `t` holds these ids. */
export async function save(driver, name, key, ...ids) {
  const { connection, close } = await connect(driver, name, key)
  await connection.batch([TABLE, ...ids.map(add)])
  await close()
}

export async function savedIds(driver, name, key) {
  const { connection, close } = await connect(driver, name, key)
  return connection.query(IDS).finally(close)
}

export async function withFile(driver, name, work) {
  const file = await driver.acquire(name)
  return file.exclusive(() => work(file)).finally(() => file.release())
}
