import { defineConfig } from 'tsdown'

export default defineConfig({
  entry: { node: 'src/entry/node.ts', cli: 'src/cli/main.ts' },
  platform: 'neutral',
  target: 'es2022',
  deps: { neverBundle: [/^node:/] },
  dts: true,
  logLevel: 'warn',
})
