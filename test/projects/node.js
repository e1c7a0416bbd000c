import { project } from '../support/project.js'

export default [
  project('test/support/node-platform.js', {
    name: 'node',
    include: ['test/**/*.test.js'],
    exclude: ['**/*.browser.test.js', 'test/mobile/**'],
  }),
]
