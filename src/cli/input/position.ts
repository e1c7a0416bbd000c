import { CliError } from '../errors.ts'

/** Where something starts in a text. Both count from 1. */
export interface Position {
  readonly line: number
  readonly column: number
}

/** A fault in the input. Whoever knows the input's name puts it before the message. */
export class InputError extends CliError {
  constructor({ line, column }: Position, problem: string, options?: { cause?: unknown }) {
    super('badInput', `line ${line}, column ${column}: ${problem}`, options)
  }
}
