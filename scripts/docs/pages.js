import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import MarkdownIt from 'markdown-it'

const markdown = new MarkdownIt({ html: true })

/** README.md and the pages of docs/, parsed. A token's `map` starts with its line, counted from 0. */
export function readPages(root) {
  const manual = readdirSync(join(root, 'docs')).filter((file) => file.endsWith('.md'))
  return ['README.md', ...manual.map((file) => `docs/${file}`)].map((path) => ({
    path,
    tokens: tokensOf(join(root, path)),
  }))
}

export const tokensOf = (file) => markdown.parse(readFileSync(file, 'utf8'), {})
