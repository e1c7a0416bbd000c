import { toBase64 } from '../../crypto/base64.ts'
import { type Bytes, toHex, utf8 } from '../../encoding.ts'
import { quoted } from '../../errors.ts'
import type { Codecs } from '../../updates/bytes.ts'
import { damagedDownload } from '../../updates/errors.ts'
import type { Asset } from '../../updates/meteor/program.ts'
import type { SourceContext } from '../../updates/source.ts'

export type Unverified = 'refuse' | 'trust-etag'

/** Meteor may add a comment to a file after it has taken the size. */
const SIZE_SLACK = 4096

/** Every value that some version of Meteor would give these bytes as their `hash`. */
async function meteorHashes(codecs: Codecs, sha1: string, sri: string): Promise<string[]> {
  const salted = [`1${sha1}`, `2${sha1}`, `2${sri}`].map(async (text) => {
    const hasher = codecs.createHash('SHA-1')
    hasher.update(utf8(text))
    return toHex(await hasher.digest())
  })
  return [sha1, ...(await Promise.all(salted))]
}

/** Downloads an asset, and throws before its end unless the bytes are the ones in the manifest. */
export async function* verifiedAsset(
  url: string,
  asset: Asset,
  { http, codecs, maxBytes }: SourceContext,
  unverified: Unverified,
): AsyncGenerator<Bytes> {
  const name = quoted(asset.path)
  let etag: string | undefined
  const inspect = (headers: Headers) => {
    etag = /"([0-9a-f]{40})"/.exec(headers.get('etag') ?? '')?.[1]
    if (etag && asset.etag && etag !== asset.etag)
      throw damagedDownload(`The ETag of ${name} is not its hash in the manifest.`)
  }
  if (asset.isSourceMap) {
    const map = await http.whole(url, maxBytes, inspect)
    if (map[0] === '<'.charCodeAt(0)) throw damagedDownload(`${name} is HTML, and no source map.`)
    yield map
    return
  }

  const [sha1, sha512] = [codecs.createHash('SHA-1'), codecs.createHash('SHA-512')]
  for await (const chunk of http.stream(url, asset.size === undefined ? maxBytes : asset.size + SIZE_SLACK, inspect)) {
    sha1.update(chunk)
    sha512.update(chunk)
    yield chunk
  }
  const sri = toBase64(await sha512.digest())
  if (sri === asset.sri) return
  if ((await meteorHashes(codecs, toHex(await sha1.digest()), sri)).includes(asset.etag as string)) return
  // With no hash there is no ETag to trust, which is enough only where no `sri` has just failed.
  if (unverified === 'trust-etag' && (asset.etag ? etag === asset.etag : !asset.sri)) return
  const advice = "Meteor rewrites some scripts after hashing them. To accept those, set `unverified: 'trust-etag'`."
  throw damagedDownload(
    `${name} matches no hash in the manifest. ${etag && unverified === 'refuse' ? advice : ''}`.trim(),
  )
}
