import { project } from '../support/project.js'

export default [
  project('test/support/node-platform.js', {
    name: 'node',
    include: ['test/**/*.test.js'],
    quick: ['test/**'],
    exclude: ['**/*.browser.test.js', '**/*.browser.full.test.js', 'test/mobile/**', 'test/sync/**'],
  }),
]
