import { type Bytes, concat, utf8 } from '../../encoding.ts'

/** What must come before a script: a byte order mark, the doctype, and the tags that open the page. */
const OPENING = /^(?:\xef\xbb\xbf|\s|<!--.*?-->|<(?:!doctype|html|head)(?=[\s>])(?:"[^"]*"|'[^']*'|[^>"'])*>)*/is
const SEARCHED = 8192

/** Puts a script first in a page, ahead of the app's own and of any content security policy in a meta tag. */
export function withScript(page: Bytes, url: string, nonce?: string): Bytes {
  const at = OPENING.exec(String.fromCharCode(...page.subarray(0, SEARCHED)))?.[0].length ?? 0
  return concat([
    page.subarray(0, at),
    utf8(`<script src="${url}"${nonce ? ` nonce="${nonce}"` : ''}></script>`),
    page.subarray(at),
  ])
}
