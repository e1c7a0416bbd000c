import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import Slugger from 'github-slugger'
import { tokensOf } from './pages.js'

function anchorsOf(file) {
  const [tokens, slugger] = [tokensOf(file), new Slugger()]
  const textOf = ({ children }) =>
    children.map(({ type, content }) => (/^(text|code_inline)$/.test(type) ? content : '')).join('')
  return tokens
    .filter((_, index) => tokens[index - 1]?.type === 'heading_open')
    .map((title) => slugger.slug(textOf(title)))
}

function targetsOf(token) {
  if (token.type.startsWith('html_'))
    return [...token.content.matchAll(/\b(?:href|src)="([^"]*)"/g)].map((match) => match[1])
  const own = token.attrGet('href') ?? token.attrGet('src')
  return [...(own === null ? [] : [own]), ...(token.children ?? []).flatMap(targetsOf)]
}

function faultOf(page, target) {
  const [path, anchor] = target.split('#').map(decodeURIComponent)
  const file = path ? join(dirname(page), path) : page
  if (!existsSync(file)) return 'There is no such file'
  if (anchor && file.endsWith('.md') && !anchorsOf(file).includes(anchor)) return 'There is no such heading'
}

/** Gives a line for each relative link or image that leads nowhere. */
export function brokenLinks(root, pages) {
  const faults = []
  for (const { path, tokens } of pages) {
    let line = 0
    for (const token of tokens) {
      // A table's cell has no line of its own, and takes that of its row.
      line = token.map?.[0] ?? line
      for (const target of targetsOf(token).filter((target) => !/^[a-z]+:/i.test(target))) {
        const fault = faultOf(join(root, path), target)
        if (fault) faults.push(`${path}:${line + 1}: ${fault}: ${target}`)
      }
    }
  }
  return faults
}
