/** What each folder of src/ may import, besides itself and the files at the top of src/. */
const base = ['query', 'crypto', 'sql']
const mayImport = {
  query: [],
  crypto: [],
  sql: [],
  store: base,
  sync: [...base, 'store'],
  updates: ['crypto'],
  server: [...base, 'store', 'sync', 'updates'],
  compat: [...base, 'store', 'sync', 'updates'],
  react: [...base, 'store', 'sync'],
}

/** All that the rest may know of the store: the public API, the platforms that it runs on, and the inner interface. */
const STORE_INTERFACE = [
  'public.ts',
  'types/',
  'stores.ts',
  'host.ts',
  'hosts/',
  'internal/index.ts',
  'internal/numbered.ts',
]

const ON_NODE = '^src/(cli|vite|server|sql/node)/|/hosts/node|^src/node-files.ts$'

module.exports = {
  forbidden: [
    ...Object.entries(mayImport).map(([folder, allowed]) => ({
      name: `direction-from-${folder}`,
      severity: 'error',
      from: { path: `^src/${folder}/` },
      to: { path: '^src/[^/]+/', pathNot: `^src/(${[folder, ...allowed].join('|')})(/|$)` },
    })),
    {
      name: 'store-only-through-its-interface',
      severity: 'error',
      from: { pathNot: '^src/store/' },
      to: { path: '^src/store/', pathNot: `^src/store/(${STORE_INTERFACE.join('|')})` },
    },
    {
      name: 'shared-files-import-no-folder',
      severity: 'error',
      from: { path: '^src/[^/]+$' },
      to: { path: '^src/[^/]+/' },
    },
    {
      name: 'node-only-in-hosts',
      severity: 'error',
      from: { pathNot: ON_NODE },
      to: { dependencyTypes: ['core'] },
    },
    {
      name: 'node-files-only-on-node',
      severity: 'error',
      from: { pathNot: ON_NODE },
      to: { path: '^src/node-files.ts$' },
    },
    { name: 'no-cycles', severity: 'error', from: {}, to: { circular: true } },
  ],
  options: { doNotFollow: { path: 'node_modules' }, tsPreCompilationDeps: true },
}
