import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { badOption } from '../../updates/arguments.ts'
import type { BundleFile } from '../../updates/bundle.ts'
import { bundleOf, MANIFEST_FILE } from '../../updates/format/manifest.ts'
import { arePatterns, type SiteRules, siteListText } from '../../updates/site-list.ts'
import { readBuild } from './upload.ts'

export interface Prepared {
  readonly version: string
  readonly files: readonly BundleFile[]
  /** Where the list was written. */
  readonly list: string
}

/** Writes the list of a build's files into its folder. */
export async function prepareFolder(directory: string, rules: Partial<SiteRules> = {}): Promise<Prepared> {
  const { exclude = [], lazy = [] } = rules
  for (const [name, globs] of Object.entries({ exclude, lazy })) {
    if (!arePatterns(globs)) throw badOption(name, "a list of patterns, such as 'videos/**'")
  }
  const { folder, files } = await readBuild(directory)
  const list = join(folder, MANIFEST_FILE)
  await writeFile(list, siteListText(files, { exclude, lazy }))
  return { version: (await bundleOf(files)).version, files, list }
}
