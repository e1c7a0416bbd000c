import { expect, test } from 'vitest'
import { blocksOf } from '../../scripts/docs/blocks.js'
import { brokenLinks } from '../../scripts/docs/links.js'
import { readPages } from '../../scripts/docs/pages.js'
import { typeFaults } from '../../scripts/docs/types.js'
import { ROOT } from '../../scripts/entries.js'
import { writeFiles } from '../formats/kinds/common.js'
import { newLocation } from '../support/node-platform.js'

/** Pages in which each line that says WRONG must be reported, and no other. `~~~` is a fence too. */
function expectFaultsOf(find, files) {
  const root = writeFiles(newLocation().directory, { 'README.md': '', ...files })
  const wrong = Object.entries(files).flatMap(([path, text]) =>
    text.split('\n').flatMap((line, index) => (line.includes('WRONG') ? [`${path}:${index + 1}`] : [])),
  )
  const places = find(readPages(root), root).map((fault) => fault.split(': ')[0])
  expect([...new Set(places)].sort()).toEqual(wrong.sort())
}

test('the code in the docs compiles', () => {
  const { scripts, faults } = blocksOf(readPages(ROOT))
  expect(scripts.map(({ path }) => path)).toContain('README.md')
  expect([...faults, ...typeFaults(scripts)]).toEqual([])
})

test('the links in the docs lead somewhere', () => {
  expect(brokenLinks(ROOT, readPages(ROOT))).toEqual([])
})

test('wrong code is reported by page and line', () => {
  expectFaultsOf((pages) => typeFaults(blocksOf(pages).scripts), {
    'README.md': `
~~~js
import { openStore } from 'haversack'
import { nothing } from 'haversack' // WRONG
await openStore({ name: 'a', passwrod: 'b' }) // WRONG
const typed: string = '' // WRONG
~~~`,
    'docs/page.md': `
- In a list:
  ~~~ts
  await accounts.findAll() // WRONG
  console.log(typed) // WRONG
  const implicit = (value) => value // WRONG
  console.log((await accounts.get('a'))._id) // WRONG
  // @ts-ignore WRONG
  ~~~

~~~tsx
import { SecureStorage } from '@aparajita/capacitor-secure-storage'
import { App } from '@capacitor/app'
import { BrowserWindow } from 'electron'
import { File } from 'expo-file-system'
import crypto from 'react-native-quick-crypto'
import missing from 'not-installed' // WRONG
SecureStorage.nothing() // WRONG
App.nothing() // WRONG
new BrowserWindow().nothing() // WRONG
new File('').nothing() // WRONG
crypto.nothing() // WRONG
window.sqlitePlugin.nothing() // WRONG
const element = <p nothing="" /> // WRONG
~~~

~~~html
<script src="a.js"></script>
<script type="module">
  import { openStore } from '/haversack/dist/web.js'
  await openStore({}) // WRONG
</script>
~~~`,
  })
})

test('code that is marked as something else is reported', () => {
  const code = '\nconst a = 1\n~~~\n'
  const pages = readPages(
    writeFiles(newLocation().directory, {
      'README.md': `~~~${code}~~~javascript${code}`,
      'docs/a.md': '    await a()',
    }),
  )
  expect(blocksOf(pages).faults.map((fault) => fault.split(': ')[0])).toEqual([
    'README.md:1',
    'README.md:4',
    'docs/a.md:1',
  ])
})

test('a link to a missing file or heading is reported', () => {
  expectFaultsOf((pages, root) => brokenLinks(root, pages), {
    'README.md': `
[a](docs/a.md#the-get-call-again) [b](docs/a.md#twice-1) [c](https://example.com/none) \`[d](none.md)\`

[WRONG](docs/none.md)

| Table |
| --- |
| [WRONG](docs/a.md#none) |

![WRONG](none.png)

<img alt="WRONG" src="none.png">`,
    'docs/a.md': '# The `get` call, again\n## Twice\n## Twice\n[up](../README.md) [here](#twice)\n\n[WRONG](#twice-2)',
  })
})
