import { closeSync, openSync, writeSync } from 'node:fs'
import { createInterface } from 'node:readline'
import { Writable } from 'node:stream'
import { ReadStream } from 'node:tty'
import { CliError } from './errors.ts'
import { Interrupted } from './interrupt.ts'
import { escapeControls } from './output/escape.ts'

// The terminal itself is opened, since standard input and output may be carrying data.
const [KEYBOARD, SCREEN] = process.platform === 'win32' ? ['\\\\.\\CONIN$', '\\\\.\\CONOUT$'] : ['/dev/tty', '/dev/tty']

export function hasTerminal(): boolean {
  try {
    closeSync(openSync(KEYBOARD, 'r+'))
    return true
  } catch {
    return false
  }
}

export type Ask = (question: string) => Promise<string>

/** Lets `talk` ask questions whose answers are not shown. Echo stays off between them, for answers typed ahead. */
export async function withHiddenPrompt<T>(talk: (ask: Ask) => Promise<T>): Promise<T> {
  const screen = openSync(SCREEN, 'w')
  const keyboard = new ReadStream(openSync(KEYBOARD, 'r+'))
  const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() })
  const editor = createInterface({ input: keyboard, output: nowhere, terminal: true, historySize: 0 })
  const answers = editor[Symbol.asyncIterator]()
  let interrupted = false
  editor.on('SIGINT', () => {
    interrupted = true
    editor.close()
  })
  try {
    return await talk(async (question) => {
      writeSync(screen, escapeControls(question))
      const answer = await answers.next()
      writeSync(screen, '\n')
      if (!answer.done) return answer.value
      throw interrupted ? new Interrupted('SIGINT') : new CliError('password', 'No password was given.')
    })
  } finally {
    editor.close()
    keyboard.destroy()
    closeSync(screen)
  }
}
