import { Hono } from 'hono'
import { isRecord } from '../../arguments.ts'
import { type Bytes, utf8 } from '../../encoding.ts'
import { type Bundle, type BundleFile, INDEX } from '../../updates/bundle.ts'
import { type Chunks, hashOf, textOf } from '../../updates/bytes.ts'
import { type ChannelName, type Release, stableRelease } from '../../updates/format/channel.ts'
import { meteorBundleOf } from '../../updates/meteor/build.ts'
import { withVersion } from '../../updates/meteor/index-page.ts'
import { PREFIX, PROGRAM, withoutPrefix } from '../../updates/meteor/program.ts'
import { plainAnswer, respond } from '../../updates/serving/respond.ts'
import { decodedPath, fileAt, headersFor } from '../../updates/serving/routes.ts'
import type { Rollouts } from '../reports/service.ts'
import { announcementOf } from './channels.ts'
import { filesOf, readPublished, unpacked } from './published.ts'
import type { ReleaseStorage } from './storage.ts'

interface Build {
  readonly bundle: Bundle
  readonly manifest: Bytes
  readonly index: Bytes
}

async function* slice(chunks: Chunks, start: number, end: number): AsyncGenerator<Bytes> {
  let at = 0
  for await (const chunk of chunks) {
    if (at + chunk.length > start) yield chunk.subarray(Math.max(0, start - at), end - at)
    at += chunk.length
    if (at >= end) return
  }
}

/** A plugin gives up on a whole update for one missing map, so the manifest names only those that were published. */
function withoutMissingMaps(program: string, files: readonly BundleFile[]): string {
  const paths = new Set<unknown>(files.map(({ path }) => path))
  return JSON.stringify(JSON.parse(program), (_, entry: unknown) =>
    isRecord(entry) && entry.sourceMap && !paths.has(entry.sourceMap)
      ? { ...entry, sourceMap: undefined, sourceMapUrl: undefined }
      : entry,
  )
}

/** Answers as a Meteor server does, from the build that a channel gives to all its devices. */
export function meteorRoutes(storage: ReleaseStorage, rollouts: Rollouts, name: ChannelName): Hono {
  const { app } = name
  const read = async (file: BundleFile) => textOf([await readPublished(storage, app, file)])
  let loaded: { manifest: string; build: Build | undefined } | undefined

  async function load(release: Release): Promise<Build | undefined> {
    const files = await filesOf(storage, app, release)
    const [bundle, program, index] = [
      await meteorBundleOf(files, read),
      fileAt(files, `/${PROGRAM}`),
      fileAt(files, `/${INDEX}`),
    ]
    if (!bundle || !program || !index) return undefined
    return {
      bundle,
      manifest: utf8(withoutMissingMaps(await read(program), files)),
      index: utf8(withVersion(await read(index), bundle.version)),
    }
  }

  async function currentBuild(): Promise<Build | undefined> {
    const head = await announcementOf(storage, name)
    const release = head && stableRelease(head, await rollouts.halted(head))
    if (!release) return undefined
    if (loaded?.manifest === release.manifest) return loaded.build
    loaded = { manifest: release.manifest, build: await load(release) }
    return loaded.build
  }

  async function answer(request: Request): Promise<Response> {
    const build = await currentBuild()
    if (!build) return plainAnswer(404, 'No Meteor build has been published to all devices of this channel.')
    const { bundle } = build
    const url = new URL(request.url)
    const asked = decodedPath(url.pathname) ?? ''
    const path = withoutPrefix(asked)
    const inMemory = (bytes: Bytes, etag: string, type: string) => {
      const headers = { 'content-type': type, 'cache-control': 'no-cache' }
      return respond(request, { size: bytes.length, etag, headers, read: (start, end) => [bytes.subarray(start, end)] })
    }
    if (asked === `${PREFIX}/manifest.json`) return inMemory(build.manifest, bundle.version, 'application/json')
    const file = path === '/' ? undefined : (fileAt(bundle.files, PREFIX + path) ?? fileAt(bundle.files, path))
    if (file) {
      const headers = headersFor(bundle, file, url, '')
      const read = (start: number, end: number) => slice(unpacked(storage, app, file), start, end)
      // Our own hashes have 64 digits, so a plugin never takes one for Meteor's.
      return respond(request, { size: file.size, etag: file.etag ?? file.hash, headers, read })
    }
    const wantsAsset = ['meteor_dont_serve_index', 'meteor_js_resource'].some((flag) => url.searchParams.has(flag))
    if (asked === path || (wantsAsset && path !== '/')) return plainAnswer(404, 'Not found.')
    return inMemory(build.index, await hashOf(build.index), 'text/html; charset=utf-8')
  }

  return new Hono().get('*', async (c) => {
    const response = await answer(c.req.raw)
    response.headers.set('access-control-allow-origin', '*')
    response.headers.set('access-control-expose-headers', 'etag')
    return response
  })
}
