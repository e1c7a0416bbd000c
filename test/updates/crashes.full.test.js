import { cpSync } from 'node:fs'
import { expect, test } from 'vitest'
import { start } from '../support/processes.js'
import { appFiles, device, differences, fileHost, install, keys, publishAll, sourceAt } from './helpers.js'

const { out, v1, v2, v3 } = await publishAll({ v1: appFiles(1), v2: appFiles(2), v3: appFiles(3) })

async function setUp() {
  const host = await fileHost(out)
  const newDevice = () => device({ builtIn: v1.directory, source: sourceAt(host.url) })
  const run = ({ directory }, { fatalStep, shell } = {}) => {
    const job = { builtIn: v1.directory, directory, url: host.url, publicKey: keys.publicKey, fatalStep }
    return start('../../updates/programs/update', [JSON.stringify(job)], { shell }).finished()
  }
  host.offer(v2)
  return { host, newDevice, run }
}

test('a kill at every step of download, switch and clean-up leaves a whole app, which then finishes the update', async () => {
  const { host, newDevice, run } = await setUp()
  const model = newDevice()
  expect(await run(model)).toEqual([v1.version, 'done'])
  host.offer(v3)
  const outcomes = []
  for (let fatalStep = 1, done = false; !done; fatalStep++) {
    const phone = newDevice()
    cpSync(model.directory, phone.directory, { recursive: true })
    done = (await run(phone, { fatalStep })).includes('done')
    const app = await phone.start()
    const { version, trial, rolledBack } = await app.status()
    expect(await differences(app, (version === v2.version ? v2 : v3).files), `step ${fatalStep}`).toEqual([])
    outcomes.push(rolledBack ? 'rolled back' : trial ? 'on trial' : version === v2.version ? 'old' : 'new')
    await install(app)
    expect([await differences(app, v3.files), phone.stored('file').length], `step ${fatalStep}`).toEqual([[], 4])
    await app.close()
  }
  expect([...new Set(outcomes)]).toEqual(['old', 'on trial', 'rolled back', 'new'])
})

test('a disk that fills up in a download is a typed error, and the download resumes later', async () => {
  const { newDevice, run } = await setUp()
  const phone = newDevice()
  expect(await run(phone, { shell: 'ulimit -f 100' })).toEqual([v1.version, 'STORAGE_FULL'])
  expect(phone.stored('file').filter((name) => name.endsWith('.partial'))).toEqual([])
  expect(await run(phone)).toEqual([v1.version, 'done'])
})

test('on a disk with no room at all the app starts, begins no trial, and leaves one that died', async () => {
  const { newDevice, run } = await setUp()
  const phone = newDevice()
  const full = { shell: 'ulimit -f 0' }
  expect(await run(phone, full)).toEqual([v1.version, 'STORAGE_FULL'])
  const app = await phone.start()
  await app.check()
  expect(await run(phone, full)).toEqual([v1.version, 'STORAGE_FULL'])
  await app.activate()
  await app.close()
  expect(await run(phone, full)).toEqual([v1.version, 'STORAGE_FULL'])
})
