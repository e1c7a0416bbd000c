import { systemClock } from '../clock.ts'
import { uuidSource } from '../crypto/uuid.ts'
import { HaversackError, hasCode, quoted } from '../errors.ts'
import type { StoreFile } from '../sql/driver.ts'
import { storageError, withStorageErrors } from '../sql/errors.ts'
import type { Host } from './host.ts'
import { Keys } from './keys.ts'
import { Commits } from './live/commits.ts'
import { type OpenConfig, parseOpenOptions } from './open-options.ts'
import { Queue } from './queue.ts'
import { Catalog } from './schema/catalog.ts'
import { Session } from './session.ts'
import { OpenStore } from './store.ts'
import { upgrade } from './upgrade.ts'

export async function open(host: Host, options: unknown): Promise<OpenStore> {
  const config = parseOpenOptions(host, options)
  return withStorageErrors(async () => {
    const file = await config.location.driver.acquire(config.name)
    try {
      if (config.secret.password === undefined) file.prepare?.(false)
      return await file.exclusive(() => openFile(host, config, file))
    } catch (error) {
      await file.release()
      throw error
    }
  })
}

async function openFile(host: Host, config: OpenConfig, file: StoreFile): Promise<OpenStore> {
  const { name, location, secret, schemas, busyTimeout } = config
  const keys = new Keys(location, name, file)
  // Not sooner: a driver at work holds up the key record, and with it the derivation, which takes longest.
  const { key, record } = await keys.open(secret, () => file.prepare?.(true))
  const connection = await file.connect(key).catch((cause) => {
    const error = storageError(cause)
    if (!key || record || !hasCode(error, 'STORE_DAMAGED')) throw error
    throw new HaversackError(
      'WRONG_PASSWORD',
      `The key is wrong for the store ${quoted(name)}, or its file is damaged.`,
      {
        cause,
      },
    )
  })
  try {
    const commits = new Commits()
    const session = new Session(connection, commits)
    const clock = location.driver.clock ?? systemClock
    const queueOptions = { busyTimeout, tracer: host.tracer, clock }
    const context = {
      session,
      catalog: new Catalog(session),
      commits,
      queue: new Queue(session, queueOptions),
      queueOptions,
      schemas,
      crypto: location.crypto,
      clock,
      newId: uuidSource(location.crypto),
    }
    const trial = await upgrade(context, config, !record || record.provisional === true)
    session.writeOnlyAt(context.catalog)
    if (record?.provisional) await keys.write({ ...record, provisional: false })
    return new OpenStore({ ...context, trial }, { name, host, location, file, keys, encrypted: key !== undefined })
  } catch (error) {
    await connection.close().catch(() => {})
    throw error
  }
}
