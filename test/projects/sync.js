import { project } from '../support/project.js'

const NEEDS_POSTGRES = 'test/sync/{processes,postgres-faults}.test.js'

export default [
  project('test/support/node-platform.js', {
    name: 'sync',
    include: ['test/sync/*.test.js'],
    exclude: [NEEDS_POSTGRES],
    quick: ['test/**'],
  }),
  project('test/support/node-platform.js', {
    name: 'sync-postgres',
    // The files that use BACKENDS.
    include: [
      'test/sync/{client,exchange,order,server,simulation,simulation.full,retention.full}.test.js',
      NEEDS_POSTGRES,
    ],
    provide: { backends: ['postgres'] },
    globalSetup: 'test/sync/postgres.js',
  }),
]
