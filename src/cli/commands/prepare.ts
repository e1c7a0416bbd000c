import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { Command } from 'commander'
import { bundleOf, MANIFEST_FILE, manifestText } from '../../updates/format/manifest.ts'
import { examples } from '../options.ts'
import { print, say } from '../output/print.ts'
import { readBuild } from '../release/upload.ts'
import { counted } from '../words.ts'

export const prepareCommand = new Command('prepare')
  .summary('list the files of the app that a site or a phone starts with')
  .description(
    `Write ${MANIFEST_FILE} into a build folder. Browsers and phones cannot list the built-in app without it.`,
  )
  .argument('<directory>', 'the build folder')
  .addHelpText('after', examples('vite build && haversack prepare dist'))
  .action(async (directory: string) => {
    const { folder, files } = await readBuild(directory)
    await writeFile(join(folder, MANIFEST_FILE), manifestText(files))
    say(`Listed ${counted(files.length, 'file')} in ${join(folder, MANIFEST_FILE)}.`)
    await print([(await bundleOf(files)).version])
  })
