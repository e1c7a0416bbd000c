const SCRIPTS = ['js', 'jsx', 'ts', 'tsx']
const NOT_SCRIPTS = ['nginx', 'sh', 'json', 'jsonc', 'text', 'sql', 'css', 'xml', 'html']
const LOOKS_LIKE_A_SCRIPT = /^\s*(import .*['"]|(export |const |let |await )\w)/m

const linesIn = (text) => text.split('\n').length - 1

function scriptsOfHtml({ content }, line) {
  return [...content.matchAll(/(?<=<script\b[^>]*>)(?!<\/script>).+?(?=<\/script>)/gs)].map((match) => ({
    language: 'js',
    code: match[0],
    line: line + linesIn(content.slice(0, match.index)),
  }))
}

/** Gives the `scripts` of the pages, each with its first line, and `faults` for blocks that would escape the check. */
export function blocksOf(pages) {
  const [scripts, faults] = [[], []]
  for (const { path, tokens } of pages) {
    for (const token of tokens.filter(({ type }) => type === 'fence' || type === 'code_block')) {
      const [language, line] = [token.info.trim(), token.map[0] + 2]
      if (SCRIPTS.includes(language)) scripts.push({ path, language, code: token.content, line })
      else if (language === 'html') scripts.push(...scriptsOfHtml(token, line).map((script) => ({ path, ...script })))
      else if (language && !NOT_SCRIPTS.includes(language))
        faults.push(`${path}:${line - 1}: Mark this block as one of ${[...SCRIPTS, ...NOT_SCRIPTS].join(', ')}.`)
      else if (['', 'text'].includes(language) && LOOKS_LIKE_A_SCRIPT.test(token.content))
        faults.push(`${path}:${line - 1}: Mark this block as js or ts, so that it is checked.`)
    }
  }
  return { scripts, faults }
}
