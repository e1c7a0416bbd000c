import { globSync } from 'tinyglobby'

/** Tests that are slow, or need more than npm installs. */
const FULL_ONLY = '**/*.full.test.js'

/**
 * Cuts a project down to the files of a vitest `--mode`, and gives no project if none is left. `quick` is `npm test`:
 * what the project's `quick` patterns match, so nothing of a project that has none. `rest` is every other file, which
 * lets CI run each test once. Any other mode runs both.
 */
export function inTier({ quick = [], ...project }, mode) {
  if (mode !== 'quick' && mode !== 'rest') return [project]
  const { include, exclude = [] } = project.test
  const quickFiles = new Set(globSync(quick, { ignore: [FULL_ONLY] }))
  const files = globSync(include, { ignore: exclude }).filter((file) => quickFiles.has(file) === (mode === 'quick'))
  return files.length > 0 ? [{ ...project, test: { ...project.test, include: files } }] : []
}
