import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createServer } from 'haversack/server'
import { Hono } from 'hono'

/** The server keeps its Hono app to itself, so this notes which app the routes are mounted on. */
async function routesWith(options) {
  const { route } = Hono.prototype
  const data = mkdtempSync(join(tmpdir(), 'haversack-routes-'))
  let app
  Hono.prototype.route = function (...parameters) {
    app = this
    return route.apply(this, parameters)
  }
  try {
    await (await createServer({ data, ...options })).close()
  } finally {
    delete Hono.prototype.route
    rmSync(data, { recursive: true })
  }
  return app.routes.filter(({ method }) => method !== 'ALL').map(({ method, path }) => `${method.padEnd(8)}${path}`)
}

export async function routesReport() {
  const always = await routesWith({})
  const meteor = (await routesWith({ meteor: { appId: 'app' } })).filter((route) => !always.includes(route))
  return [
    '## Routes',
    ['```', ...always.sort(), ...meteor.map((route) => `${route}  with \`meteor\``), '```'].join('\n'),
  ]
}
