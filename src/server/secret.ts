import { randomBytes, randomUUID } from 'node:crypto'
import { link, readFile, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { type Bytes, utf8 } from '../encoding.ts'
import { HaversackError } from '../errors.ts'
import { ifMissing, syncDirectory, writeWhole } from '../node-files.ts'

const SHORTEST = 32

async function createOnce(path: string): Promise<string> {
  const scratch = `${path}.${randomUUID()}`
  await writeWhole(scratch, [utf8(`${randomBytes(32).toString('base64url')}\n`)])
  try {
    // Unlike a rename, a link loses to a process that came first.
    await link(scratch, path)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error
  } finally {
    await rm(scratch, { force: true })
  }
  return readFile(path, 'utf8')
}

/** The key that signs tokens: the one given, or else the one in the data folder, which is made at first use. */
export async function tokenSecret(data: string, given: string | undefined): Promise<Bytes> {
  const path = join(data, 'secret')
  let secret = given ?? (await readFile(path, 'utf8').catch(ifMissing))
  if (secret === undefined) {
    secret = await createOnce(path)
    await syncDirectory(data)
  }
  if (typeof secret === 'string' && secret.trim().length >= SHORTEST) return utf8(secret.trim())
  const what = given === undefined ? `The secret in ${path}` : 'The secret'
  throw new HaversackError('INVALID_ARGUMENT', `${what} must have at least ${SHORTEST} characters.`)
}
