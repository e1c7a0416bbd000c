// Real apps, built by Vite against two versions of Vue.
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { build } from 'vite'

const require = createRequire(import.meta.url)
const from = (name) => JSON.stringify(require.resolve(name))
const vueFile = (version, name) => require.resolve(`vue-${version}/dist/${name}`)

const TODO_LIST = `
  import { computed, createApp, h, ref, TransitionGroup, watch } from 'vue'
  createApp({
    setup() {
      const items = ref(JSON.parse(localStorage.items ?? '[]'))
      const open = computed(() => items.value.filter((item) => !item.done))
      watch(items, (all) => (localStorage.items = JSON.stringify(all)), { deep: true })
      const add = (event) => items.value.push({ id: Date.now(), text: event.target.value })
      const row = (item) => h('li', { key: item.id, onClick: () => (item.done = true) }, item.text)
      return () => [h('input', { onChange: add }), h(TransitionGroup, { tag: 'ul' }, () => open.value.map(row))]
    },
  }).mount('#app')`

/** The compilers and libraries that an online editor would load, all in the same file as Vue. */
const EDITOR = ['typescript', 'svelte/compiler', 'terser', 'react-dom/client', 'rxjs', 'zod']
  .map((name, n) => `import * as tool${n} from ${from(name)}\nwindow.tool${n} = tool${n}`)
  .join('\n')

const page = (script) => `<!doctype html><title>To do</title><div id="app"></div>${script}`

async function withVite(directory, version, code) {
  const root = `${directory}-source`
  mkdirSync(root)
  writeFileSync(join(root, 'index.html'), page('<script type="module" src="/main.js"></script>'))
  writeFileSync(join(root, 'main.js'), code)
  await build({
    root,
    configFile: false,
    logLevel: 'error',
    resolve: { alias: { vue: vueFile(version, 'vue.runtime.esm-bundler.js') } },
    build: { outDir: directory },
  })
}

export const BUILDS = {
  'vue.global.prod.js': async (directory, version) => {
    mkdirSync(directory)
    copyFileSync(vueFile(version, 'vue.global.prod.js'), join(directory, `vue-${version}.js`))
    writeFileSync(join(directory, 'index.html'), page(`<script src="/vue-${version}.js"></script>`))
  },
  'Small Vite app': (directory, version) => withVite(directory, version, TODO_LIST),
  'Large Vite app': (directory, version) => withVite(directory, version, `${TODO_LIST}\n${EDITOR}`),
}
