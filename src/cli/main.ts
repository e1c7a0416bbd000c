#!/usr/bin/env node
import { CommanderError } from 'commander'
import { messageOf } from '../errors.ts'
import { EXIT, kindOf } from './errors.ts'
import { Interrupted } from './interrupt.ts'
import { OutputClosed, say } from './output/print.ts'
import { createProgram } from './program.ts'

// `print` learns of a failed write from its callback. Without a listener the same error would also crash the process.
process.stdout.on('error', () => {})
process.stderr.on('error', () => {})

try {
  await createProgram().parseAsync()
} catch (error) {
  if (error instanceof Interrupted) process.kill(process.pid, error.signal)
  else process.exitCode = report(error)
}

function report(error: unknown): number {
  if (error instanceof OutputClosed) return 0
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT.usage
  const kind = kindOf(error)
  if (kind) say(`error: ${messageOf(error)}`)
  else say('error: This is a bug in Haversack.', ...String((error as Error | undefined)?.stack ?? error).split('\n'))
  return EXIT[kind ?? 'failed']
}
