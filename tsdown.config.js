import { defineConfig } from 'tsdown'

export default defineConfig({
  entry: { node: 'src/entry/node.ts' },
  platform: 'neutral',
  target: 'es2022',
  deps: { neverBundle: [/^node:/] },
  dts: true,
  logLevel: 'warn',
})
