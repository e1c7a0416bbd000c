import { meteorSource } from 'haversack/meteor'
import { expect, test } from 'vitest'
import { startServer } from '../server/helpers.js'
import { device, install, rawGet } from '../updates/helpers.js'
import { meteorBuild, wwwOf } from './builds.js'

const [v1, v2, v3] = [1, 2, 3].map((n) => meteorBuild(n, { era: '3' }))

test('a published Meteor build is offered as a Meteor server would', async () => {
  const { url, shop } = await startServer('--meteor', 'shop')
  const get = (path, headers) => rawGet(url, path, { headers })
  expect((await get('/__cordova/manifest.json')).status).toBe(404)
  await shop.publish(wwwOf(v2))
  await shop.publish(v3.files, '--rollout', '50')

  const manifest = await get('/__cordova/manifest.json')
  expect([JSON.parse(manifest.text), manifest.headers.etag]).toEqual([
    JSON.parse(v2.files['program.json']),
    '"version2"',
  ])
  for (const path of ['/__cordova', '/__cordova/', '/__cordova/unknown']) {
    const [, settings] = /__meteor_runtime_config__ = JSON\.parse\(decodeURIComponent\("([^"]*)"\)\)/.exec(
      (await get(path)).text,
    )
    expect(JSON.parse(decodeURIComponent(settings))).toMatchObject({
      autoupdateVersionCordova: 'version2',
      autoupdate: { versions: { 'web.cordova': { version: 'version2' } } },
    })
  }
  for (const prefix of ['', '/__cordova', '/__cordova/__cordova']) {
    for (const [path, file] of [
      ['/main', 'app/main'],
      ['/first%20change', 'app/first change'],
    ]) {
      const asset = await get(`${prefix}${path}?meteor_dont_serve_index=true`)
      expect([asset.text, asset.headers.etag]).toEqual([v2.files[file], `"${v2.entry(file).hash}"`])
    }
    expect((await get(`${prefix}/gone.js?meteor_dont_serve_index=true`)).status).toBe(404)
  }
  const map = await get((await get('/__cordova/main')).headers['x-sourcemap'])
  expect([map.text, /"[0-9a-f]{40}"/.test(map.headers.etag)]).toEqual([v2.files['app/main.map'], false])
  expect(await get('/__cordova/notes.txt', { range: 'bytes=3-6' })).toMatchObject({ status: 206, text: 'tent' })

  const app = await device({ builtIn: wwwOf(v1), source: meteorSource({ url, platform: 'ios' }) }).start()
  await install(app)
  expect(await app.load()).toBe('v2')
  const { 'app/main.map': _, ...withoutMap } = v3.files
  await shop.publish(withoutMap)
  await install(app)
  expect(await app.load()).toBe('v3')
  const { 'app/main': __, ...withoutScript } = v3.files
  expect(await shop.tryPublish(withoutScript)).toMatchObject({
    code: 3,
    stderr: expect.stringContaining('"app/main", which is not in the folder'),
  })
})
