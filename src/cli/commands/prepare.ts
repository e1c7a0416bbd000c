import { Command } from 'commander'
import { quoted } from '../../errors.ts'
import { MANIFEST_FILE } from '../../updates/format/manifest.ts'
import { matcherOf } from '../../updates/site-list.ts'
import { examples } from '../options.ts'
import { print, say } from '../output/print.ts'
import { prepareFolder } from '../release/site-list.ts'
import { counted } from '../words.ts'

const gather = (glob: string, earlier: string[] = []) => [...earlier, glob]

export const prepareCommand = new Command('prepare')
  .summary('list the files of the app that a site or a phone starts with')
  .description(
    `Write ${MANIFEST_FILE} into a build folder. Browsers and phones cannot list the built-in app without it.`,
  )
  .argument('<directory>', 'the build folder')
  .option('--exclude <pattern>', 'files that browsers never cache; may be repeated', gather)
  .option('--lazy <pattern>', 'files that browsers cache on first use; may be repeated', gather)
  .addHelpText('after', examples('vite build && haversack prepare dist', "haversack prepare dist --lazy '*.pdf'"))
  .action(async (directory: string, { exclude = [], lazy = [] }: { exclude?: string[]; lazy?: string[] }) => {
    const { version, files, list } = await prepareFolder(directory, { exclude, lazy })
    for (const glob of [...exclude, ...lazy]) {
      if (!files.map(({ path }) => path).some(matcherOf([glob]))) say(`No file matches ${quoted(glob)}.`)
    }
    say(`Listed ${counted(files.length, 'file')} in ${list}.`)
    await print([version])
  })
