import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { tsImport } from 'tsx/esm/api'
import { ROOT } from '../entries.js'

function optionLine({ flags, mandatory, defaultValue, envVar, argChoices, description }) {
  const notes = [
    mandatory && 'required',
    description.includes('(repeatable)') && 'repeatable',
    defaultValue !== undefined && `default ${JSON.stringify(defaultValue)}`,
    argChoices && `one of ${argChoices.join(', ')}`,
    envVar && `or ${envVar}`,
  ].filter(Boolean)
  return `  ${flags.padEnd(28)}${notes.join(', ')}`.trimEnd()
}

function commandLines(command, parents = []) {
  const path = [...parents, command.name()]
  return [
    [[...path, command.usage()].join(' '), ...command.options.map(optionLine).sort()].join('\n'),
    ...command.commands
      .toSorted((a, b) => a.name().localeCompare(b.name(), 'en'))
      .flatMap((inner) => commandLines(inner, path)),
  ]
}

function environmentVariables() {
  const folder = join(ROOT, 'src/cli')
  const sources = readdirSync(folder, { recursive: true }).filter((file) => file.endsWith('.ts'))
  const names = sources.flatMap((file) => readFileSync(join(folder, file), 'utf8').match(/HAVERSACK_[A-Z_]+/g) ?? [])
  return [...new Set(names)].sort()
}

const block = (text) => `\`\`\`\n${text}\n\`\`\``

export async function cliReport() {
  const { createProgram } = await tsImport('../../src/cli/program.ts', import.meta.url)
  const { EXIT } = await tsImport('../../src/cli/errors.ts', import.meta.url)
  const exits = Object.entries(EXIT).map(([kind, code]) => `${code} ${kind}`)
  return [
    block(commandLines(createProgram()).join('\n\n')),
    '## Environment',
    block(environmentVariables().join('\n')),
    '## Exit codes',
    block(exits.sort().join('\n')),
  ]
}
