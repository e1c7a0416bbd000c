import { onTestFinished, vi } from 'vitest'
import { newPhone } from '#platform'
import { KEY } from '../../support/stores.js'
import { files } from '../platforms/phone.js'

/** Starts the app's JavaScript anew, the library included. Whatever ran before is abandoned, not closed. */
export async function launch(phone = newPhone(), options = { files }) {
  vi.resetModules()
  const library = await import('haversack')
  const { plugin, createDriver } = await phone.start()
  const driver = createDriver({ plugin, ...options })
  const abandoned = (more) => library.openStore({ name: 'test', key: KEY, driver, ...more })
  async function open(more) {
    const store = await abandoned(more)
    onTestFinished(() => store.close())
    return store
  }
  return { ...library, phone, plugin, createDriver, driver, open, abandoned }
}

export async function save(open, options) {
  const store = await open(options)
  await store.collection('items').insert({ _id: 'kept' })
  await store.close()
}
