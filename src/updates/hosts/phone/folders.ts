import { collect, utf8 } from '../../../encoding.ts'
import { type Bundle, type BundleFile, INDEX, isHtml, keyOf, urlsOf } from '../../bundle.ts'
import { fileName, versionName } from '../../bundle-store.ts'
import type { Chunks } from '../../bytes.ts'
import type { Folders } from '../../host.ts'
import { withScript } from '../../serving/inject.ts'
import { type Native, SNAPSHOTS } from './native.ts'
import { storedPath, writeInPieces } from './storage.ts'

const GUARD = '__haversack/guard.js'
/** Written last, so a folder without it is unfinished. */
const COMPLETE_MARKER = '__haversack/complete'

export const folderOf = async (version: string): Promise<string> => `${SNAPSHOTS}/${await versionName(version)}`

/** The WebView maps no URLs, so a file lies at each of its own. */
const targetPathsOf = (file: BundleFile) => urlsOf(file).map((url) => (url === '/' ? INDEX : url.slice(1)))

/** A complete folder for each version, as the WebView needs. `spared` names the folders that a launch may start in. */
export function versionFolders({ files, addBridge }: Native, spared: () => Promise<readonly string[]>) {
  const folders: Folders = {
    async assemble(bundle, read) {
      const folder = await folderOf(bundle.version)
      await files.remove(`${folder}/${COMPLETE_MARKER}`)
      await files.write(`${folder}/${GUARD}`, utf8('\n'), false)
      for (const file of bundle.files) {
        const stored = storedPath(fileName(keyOf(file)))
        for (const target of targetPathsOf(file)) {
          const path = `${folder}/${target}`
          if (isHtml(file)) await writeInPieces(files, path, [withScript(await collect(await read(file)), `/${GUARD}`)])
          else if ((await files.size(stored)) === file.size) await files.copy(stored, path)
          else await writeInPieces(files, path, [await collect(await read(file))])
        }
      }
      await addBridge?.(folder)
      await files.write(`${folder}/${COMPLETE_MARKER}`, utf8('\n'), false)
    },

    async isComplete(bundle) {
      const folder = await folderOf(bundle.version)
      const isWhole = async (file: BundleFile, target: string) => {
        const size = (await files.size(`${folder}/${target}`)) ?? -1
        // A page has the guard added, and the bridge replaces any `cordova.js` of the release.
        return isHtml(file)
          ? size > file.size
          : size === file.size || (size >= 0 && /^(cordova.*\.js$|plugins\/)/.test(target))
      }
      if ((await files.size(`${folder}/${COMPLETE_MARKER}`)) === undefined) return false
      const checks = bundle.files.flatMap((file) => targetPathsOf(file).map((target) => isWhole(file, target)))
      return !(await Promise.all(checks)).includes(false)
    },

    async removeAllBut(versions) {
      const keep = new Set([...(await Promise.all(versions.map(folderOf))), ...(await spared())])
      for (const name of await files.list(SNAPSHOTS)) {
        const folder = `${SNAPSHOTS}/${name}`
        if (!/^bundle-[0-9a-f]{32}$/.test(name) || keep.has(folder)) continue
        await files.remove(`${folder}/${COMPLETE_MARKER}`)
        await files.remove(folder)
      }
    },
  }

  return {
    ...folders,
    async read(bundle: Bundle, file: BundleFile): Promise<Chunks | undefined> {
      const bytes = isHtml(file)
        ? undefined
        : await files.read(`${await folderOf(bundle.version)}/${targetPathsOf(file)[0]}`)
      return bytes && [bytes]
    },
    /** Sets the script that runs first in each page of the version. */
    async setGuard(version: string, script: string): Promise<void> {
      await files.write(`${await folderOf(version)}/${GUARD}`, utf8(`${script}\n`), false)
    },
  }
}
