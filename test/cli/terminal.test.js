import { spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { CLI, jsonLines, workspace } from './helpers.js'

const hasScript = /util-linux/.test(spawnSync('script', ['--version'], { encoding: 'utf8' }).stdout)

/** Runs a shell command on a pseudo-terminal, and types each answer once its prompt has appeared. */
async function onTerminal({ launch }, command, dialogue = []) {
  const line = command.replace('haversack', '"$NODE" "$CLI"')
  const env = { NODE: process.execPath, CLI, SHELL: '/bin/sh', TERM: 'xterm' }
  const { child, output, done } = launch('script', ['-qec', line, '/dev/null'], env)
  for (const [prompt, answer] of dialogue) {
    while (!output.stdout.includes(prompt)) await once(child.stdout, 'data')
    child.stdin.write(answer)
  }
  return done
}

describe.skipIf(!hasScript)('on a terminal', () => {
  test('a password is asked for, hidden, while the data is on standard input', async () => {
    const space = workspace()
    space.write('in', jsonLines([{ _id: 'a', name: 'Ada\x1b[2J' }]))
    const created = await onTerminal(space, 'cat in | haversack import s c -', [
      ['new store', 'sésamx\x7fe\r'],
      ['again', 'sésame\r'],
    ])
    expect(created.stdout).toContain('Created the encrypted store s')
    expect((await space.info('s', { env: { HAVERSACK_PASSWORD: 'sésame' } })).encrypted).toBe(true)

    const found = await onTerminal(space, 'haversack find s c', [
      ['Password for s', 'wrong\r'],
      ['Try again.\r\nPassword for s', 'sésame\r'],
    ])
    expect(found.stdout).toMatch(/_id +name\r\n─+ +─+\r\na +Ada\\u001b\[2J\r\n/)
    expect(created.stdout + found.stdout).not.toContain('sésam')
  })

  test.each([
    ['two passwords that differ', 'one\rtwo\r', 4],
    ['Ctrl-C', 'on\x03', 130],
    ['Ctrl-D', '\x04', 4],
  ])('%s at the prompt: no store', async (_, typed, code) => {
    const space = workspace()
    space.write('in', '{}')
    expect((await onTerminal(space, 'haversack import s c in', [['new store', typed]])).code).toBe(code)
    expect(readdirSync(space.directory)).toEqual(['in'])
  })

  test('a table says when there are more rows than it shows', async () => {
    const space = workspace()
    await space.fill('s', 'c', Array(60).fill({ word: 'hello' }))
    const { stdout } = await onTerminal(space, 'haversack find s c')
    expect(stdout.match(/hello/g)).toHaveLength(50)
    expect(stdout).toContain('These are the first 50')
  })
})
