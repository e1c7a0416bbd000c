import { Failure } from '../failure.ts'

/** Where something starts in a text. Both count from 1. */
export interface Place {
  readonly line: number
  readonly column: number
}

/** A fault in the input. Whoever knows the input's name puts it before the message. */
export class InputError extends Failure {
  constructor({ line, column }: Place, problem: string, options?: { cause?: unknown }) {
    super('badInput', `line ${line}, column ${column}: ${problem}`, options)
  }
}
