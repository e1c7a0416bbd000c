import { quoted } from '../../errors.ts'
import { type Bundle, type BundleFile, INDEX } from '../bundle.ts'
import { invalidRelease } from '../errors.ts'
import { runtimeConfigOf, stringIn } from './index-page.ts'
import { APPLICATION, PROGRAM, parseProgram, placementOf } from './program.ts'

/** Reads the files of Meteor's `www`, or of the `application` folder in it, as a bundle. Any other gives `undefined`. */
export async function meteorBundleOf(
  files: readonly BundleFile[],
  readText: (file: BundleFile) => Promise<string>,
): Promise<Bundle | undefined> {
  const byPath = new Map(files.map((file) => [file.path, file]))
  const folder = byPath.has(APPLICATION + PROGRAM) ? APPLICATION : ''
  const [programFile, indexFile] = [byPath.get(folder + PROGRAM), byPath.get(folder + INDEX)]
  if (!programFile || !indexFile) return undefined
  const config = runtimeConfigOf(await readText(indexFile))
  // A plain app may have a program.json of its own.
  if (!config && !folder) return undefined

  const { version, compatibility, index, assets } = await parseProgram(await readText(programFile), folder + PROGRAM)
  const placed = [index, ...assets].flatMap((asset) => {
    const file = byPath.get(folder + asset.path)
    if (file) return [{ ...placementOf(asset), ...file }]
    if (asset.isSourceMap) return []
    throw invalidRelease(`${PROGRAM} lists ${quoted(asset.path)}, which is not in the folder.`)
  })
  return {
    version,
    files: placed,
    shared: folder ? files.filter(({ path }) => !path.startsWith(folder)) : [],
    meteor: { appId: stringIn(config?.appId), rootUrl: stringIn(config?.ROOT_URL), compatibility },
  }
}
