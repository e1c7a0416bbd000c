import { fileURLToPath } from 'node:url'

const path = (relative) => fileURLToPath(new URL(`../../${relative}`, import.meta.url))

const timeouts = { testTimeout: 120_000, hookTimeout: 120_000 }

const reactNative = [
  { find: /^haversack$/, replacement: path('dist/native.js') },
  { find: /^react-native$/, replacement: path('test/mobile/native/react-native.js') },
  { find: /^expo$/, replacement: path('test/mobile/native/expo.js') },
]

/** The shared suites on one plugin. `system` picks its native side. */
const onPlugin = (plugin, system, aliases = []) => ({
  resolve: { alias: [{ find: '#platform', replacement: path(`test/mobile/platforms/${plugin}.js`) }, ...aliases] },
  test: {
    name: system ? `${plugin}-${system}` : plugin,
    include: ['test/driver/*.test.js', 'test/store/**/*.test.js', 'test/mobile/each-plugin/*.test.js'],
    provide: { plugin, system },
    globalSetup: system === 'electron' ? [] : path('test/mobile/native/build.js'),
    server: { deps: { inline: [/op-sqlite/, /expo-sqlite/] } },
    ...timeouts,
  },
})

export default [
  // The others need a C compiler.
  {
    ...onPlugin('capacitor', 'electron'),
    quick: ['test/driver/*', 'test/mobile/each-plugin/{app,bridge,lifetime}.test.js', 'test/store/batches.test.js'],
  },
  onPlugin('capacitor', 'android'),
  onPlugin('capacitor', 'ios'),
  onPlugin('cordova', 'android'),
  onPlugin('cordova', 'ios'),
  onPlugin('op-sqlite', undefined, reactNative),
  onPlugin('expo-sqlite', undefined, reactNative),
  {
    quick: ['test/mobile/*'],
    resolve: {
      alias: [
        { find: '#platform', replacement: path('test/support/node-platform.js') },
        // op-sqlite's build for Node needs this package, and ours is a fork of it.
        { find: /^better-sqlite3$/, replacement: 'better-sqlite3-multiple-ciphers' },
      ],
    },
    test: {
      name: 'mobile',
      include: ['test/mobile/*.test.js'],
      server: { deps: { inline: [/op-sqlite/] } },
      ...timeouts,
    },
  },
]
