import { webDriver } from 'haversack/web'
import { inject, onTestFinished } from 'vitest'

export const canBackUp = true

/** All tests share one origin, so each gets the stores whose names start with a prefix of its own. */
export function newDriver() {
  const real = webDriver({ backend: inject('backend') })
  const prefix = `${crypto.randomUUID().slice(0, 8)}-`
  const prefixed = (owner, methods) =>
    Object.fromEntries(methods.map((method) => [method, (name, ...rest) => owner[method](prefix + name, ...rest)]))
  const driver = {
    ...prefixed(real, ['inspect', 'acquire']),
    keyStore: prefixed(real.keyStore, ['get', 'set', 'delete']),
    list: async () => (await real.list()).flatMap((name) => (name.startsWith(prefix) ? name.slice(prefix.length) : [])),
  }
  onTestFinished(async () => {
    for (const name of await driver.list()) {
      const file = await driver.acquire(name)
      await file.destroy().finally(() => file.release())
    }
  })
  return driver
}

export const newLocation = () => ({ driver: newDriver() })
