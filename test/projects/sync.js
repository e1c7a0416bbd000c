import { project } from '../support/project.js'

export default [
  project('test/support/node-platform.js', {
    name: 'sync',
    include: ['test/sync/*.test.js'],
    quick: ['test/**'],
    globalSetup: 'test/sync/postgres.js',
  }),
]
