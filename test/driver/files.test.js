import { describe, expect, test } from 'vitest'
import { canBackUp, newDriver } from '#platform'
import { add, connect, IDS, KEY, save, savedIds, withFile } from './helpers.js'

const DAMAGED = /not a database|damaged/

describe('a database', () => {
  test.each([
    ['plain', undefined],
    ['encrypted', KEY],
  ])('that is %s keeps what was committed, and says what it is', async (_, key) => {
    const driver = await newDriver()
    expect(await driver.inspect('test')).toBeUndefined()
    expect(await driver.list()).toEqual([])
    await save(driver, 'test', key, 'kept')
    expect(await driver.inspect('test')).toMatchObject({ plain: !key })

    const { connection, close } = await connect(driver, 'test', key)
    const { plain, size } = await driver.inspect('test')
    expect([plain, size > 4096]).toEqual([!key, true])
    expect(await connection.storage()).toMatchObject({ backend: expect.any(String), persistent: expect.any(Boolean) })
    await connection.begin()
    await connection.batch([add('unfinished')])
    await close()
    expect(await savedIds(driver, 'test', key)).toEqual(['kept'])
  })

  test('opens with no key but its own, and is unharmed by the attempt', async () => {
    const driver = await newDriver()
    const otherKey = KEY.map((byte) => byte ^ 1)
    await save(driver, 'one', KEY, 'first')
    await save(driver, 'two', otherKey, 'second')
    await expect(savedIds(driver, 'one', otherKey)).rejects.toThrow(DAMAGED)
    await expect(savedIds(driver, 'one', undefined)).rejects.toThrow(DAMAGED)
    const [one, two] = [await connect(driver, 'one', KEY), await connect(driver, 'two', otherKey)]
    expect([await one.connection.query(IDS), await two.connection.query(IDS)]).toEqual([['first'], ['second']])
  })

  test('is listed under any name until it is destroyed', async () => {
    const driver = await newDriver()
    const names = ['A', 'a', 'a.db', "it's 100%?#", 'haversack', '日'.repeat(21)]
    for (const name of names) await save(driver, name, KEY, name)
    expect((await driver.list()).sort()).toEqual([...names].sort())
    for (const name of names) {
      expect(await savedIds(driver, name, KEY)).toEqual([name])
      await withFile(driver, name, (file) => file.destroy())
      expect(await driver.inspect(name)).toBeUndefined()
    }
    await withFile(driver, 'never made', (file) => file.destroy())
    expect(await driver.list()).toEqual([])
    await save(driver, 'a', undefined, 'anew')
    expect(await savedIds(driver, 'a', undefined)).toEqual(['anew'])
  })
})

describe('a file', () => {
  test('that is open is locked, or else known to be in use', async () => {
    const driver = await newDriver()
    const { close } = await connect(driver, 'test', KEY)
    const claim = () => withFile(driver, 'test', async (file) => file.assertUnused?.())
    await expect(claim()).rejects.toMatchObject({ code: 'STORE_LOCKED' })
    await close()
    await expect(claim()).resolves.toBeUndefined()
  })

  test('runs exclusive work one at a time, also after a failure', async () => {
    const file = await (await newDriver()).acquire('test')
    const steps = []
    const work = (name) =>
      file.exclusive(async () => {
        steps.push(`${name} starts`)
        await new Promise((resolve) => setTimeout(resolve))
        steps.push(`${name} ends`)
        if (name === 'a') throw new Error('failed')
        return name
      })
    const [a, b] = await Promise.allSettled([work('a'), work('b')])
    await file.release()
    expect([a.reason.message, b.value, steps]).toEqual(['failed', 'b', ['a starts', 'a ends', 'b starts', 'b ends']])
  })
})

test('the key store holds one record for each name', async () => {
  const { keyStore } = await newDriver()
  await keyStore.delete('a')
  expect(await keyStore.get('a')).toBeUndefined()
  await keyStore.set('a', '{"old":1}')
  await keyStore.set('a', '{"new":1}')
  await keyStore.set('A', '{"other":1}')
  expect(await keyStore.get('a')).toBe('{"new":1}')
  await keyStore.delete('a')
  expect([await keyStore.get('a'), await keyStore.get('A')]).toEqual([undefined, '{"other":1}'])
})

describe('snapshots', () => {
  if (!canBackUp) {
    test('are not offered', async () => {
      const driver = await newDriver()
      expect((await connect(driver, 'test', KEY)).connection.snapshot).toBeUndefined()
    })
    return
  }

  test('hold the encrypted file as it was, and restore whole or not at all', async () => {
    const driver = await newDriver()
    await save(driver, 'test', KEY)
    const { connection } = await connect(driver, 'test', KEY)
    await connection.batch([add('before')])
    const snapshot = await connection.snapshot()
    await connection.batch([add('after')])
    const chunks = [await snapshot.read(0, 4096), await snapshot.read(4096, snapshot.size - 4096)]
    await snapshot.release()
    expect(chunks.map((chunk) => new TextDecoder().decode(chunk)).join('')).not.toMatch(/SQLite|before/)

    async function* source(breaks) {
      yield chunks[0].slice()
      if (breaks) throw new Error('cut short')
      yield chunks[1].slice()
    }
    await expect(withFile(driver, 'copy', (file) => file.restore(source(true)))).rejects.toThrow('cut short')
    expect(await driver.inspect('copy')).toBeUndefined()
    await withFile(driver, 'copy', (file) => file.restore(source(false)))
    expect((await driver.list()).sort()).toEqual(['copy', 'test'])
    expect(await savedIds(driver, 'copy', KEY)).toEqual(['before'])
  })
})
