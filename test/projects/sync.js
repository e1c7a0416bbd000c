import { project } from '../support/project.js'

export default [
  project('test/support/node-platform.js', {
    name: 'sync',
    include: ['test/sync/*.test.js'],
    globalSetup: 'test/sync/postgres.js',
  }),
]
