import { generateKeyPairSync } from 'node:crypto'
import { existsSync } from 'node:fs'
import { mkdir, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { Command } from 'commander'
import { CliError } from '../errors.ts'
import { examples } from '../options.ts'
import { say } from '../output/print.ts'

export const keygenCommand = new Command('keygen')
  .summary('make the key pair that signs releases')
  .requiredOption('--out <directory>', 'the folder for private.pem and public.pem')
  .addHelpText('after', examples('haversack keygen --out keys'))
  .action(async ({ out }: { out: string }) => {
    const [privateFile, publicFile] = [join(out, 'private.pem'), join(out, 'public.pem')]
    const taken = [privateFile, publicFile].find((file) => existsSync(file))
    if (taken)
      throw new CliError('failed', `${taken} exists. Devices that know that key accept no other, so it is kept.`)
    const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
    await mkdir(out, { recursive: true })
    const exclusive = { flag: 'wx', flush: true }
    await writeFile(privateFile, privateKey.export({ type: 'pkcs8', format: 'pem' }), { ...exclusive, mode: 0o600 })
    await writeFile(publicFile, publicKey.export({ type: 'spki', format: 'pem' }), exclusive)
    say(`Keep ${privateFile} secret and backed up. Put the text of ${publicFile} in your app.`)
  })
