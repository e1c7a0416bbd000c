import { readFileSync } from 'node:fs'
import { isBuiltin } from 'node:module'
import ts from 'typescript'

/** The sorted names of the packages that the scripts among these files import. */
export function packagesImportedBy(files) {
  const names = files
    .filter((file) => /\.[jt]sx?$/.test(file))
    .flatMap((file) => ts.preProcessFile(readFileSync(file, 'utf8')).importedFiles)
    .map(({ fileName }) => fileName)
    .filter((specifier) => !/^[./]/.test(specifier) && !isBuiltin(specifier))
    .map((specifier) => /^(@[^/]+\/)?[^/]+/.exec(specifier)[0])
  return [...new Set(names)].sort()
}
