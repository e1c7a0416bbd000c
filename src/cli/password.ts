import { hasCode } from '../errors.ts'
import { CliError } from './errors.ts'
import { say } from './output/print.ts'
import { hasTerminal, withHiddenPrompt } from './prompt.ts'

export const PASSWORD = 'HAVERSACK_PASSWORD'
export const NEW_PASSWORD = 'HAVERSACK_NEW_PASSWORD'

const TRIES = 3

/** Calls `open` with the password of the environment, or with none and then with what the user types. */
export async function unlock<T>(label: string, open: (password: string | undefined) => Promise<T>): Promise<T> {
  try {
    return await open(process.env[PASSWORD] || undefined)
  } catch (cause) {
    const failure = (message: string) => new CliError('password', message, { cause })
    if (hasCode(cause, 'WRONG_PASSWORD')) throw failure(`${PASSWORD} holds the wrong password for ${label}.`)
    if (hasCode(cause, 'NOT_ENCRYPTED')) throw failure(`${label} is not encrypted. Unset ${PASSWORD} to open it.`)
    if (!hasCode(cause, 'PASSWORD_REQUIRED')) throw cause
    if (!hasTerminal()) throw failure(`${label} is encrypted. Set ${PASSWORD}, or run this on a terminal.`)
  }
  for (let tries = 1; ; tries++) {
    const password = await withHiddenPrompt((ask) => ask(`Password for ${label}: `))
    try {
      if (password !== '') return await open(password)
    } catch (error) {
      if (!hasCode(error, 'WRONG_PASSWORD')) throw error
    }
    if (tries === TRIES) throw new CliError('password', `Wrong password for ${label}.`)
    say('Wrong password. Try again.')
  }
}

/** From `variable`, or typed twice. `undefined` when there is no terminal to ask at, or the answer is empty. */
export async function choosePassword(variable: string, question: string): Promise<string | undefined> {
  const preset = process.env[variable]
  // Most likely a script meant to pass a password and has none.
  if (preset === '') throw new CliError('password', `${variable} is set but empty. Give it a value, or unset it.`)
  if (preset !== undefined || !hasTerminal()) return preset
  return withHiddenPrompt(async (ask) => {
    const password = await ask(question)
    if (password === '') return undefined
    if (password === (await ask('The same again: '))) return password
    throw new CliError('password', 'The two passwords differ. Nothing was changed.')
  })
}
