import { invalidArgument } from '../arguments.ts'
import { utf8 } from '../encoding.ts'
import { HaversackError, quoted } from '../errors.ts'
import { LIMITS } from '../query/limits.ts'
import { hasLoneSurrogate } from '../query/stored-text.ts'

export function checkPassword(password: unknown, name: string): string {
  if (typeof password === 'string' && password !== '') return password
  throw invalidArgument(`\`${name}\` must be a string that is not empty.`)
}

export function checkStoreName(name: unknown): string {
  if (typeof name !== 'string' || name === '')
    throw invalidArgument('A store needs a `name`: a string that is not empty.')
  if (name.length > LIMITS.storeNameBytes || utf8(name).length > LIMITS.storeNameBytes) {
    throw new HaversackError('LIMIT_EXCEEDED', `The store name ${quoted(name)} is over ${LIMITS.storeNameBytes} bytes.`)
  }
  if (/[/\\\p{Cc}]|^\.+$/u.test(name) || hasLoneSurrogate(name)) {
    throw invalidArgument(
      `The store name ${quoted(name)} must not be a path or hold control characters. The folder goes in \`directory\`.`,
    )
  }
  return name
}
