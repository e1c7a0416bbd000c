import { expect } from 'vitest'
import { workspace } from '../cli/helpers.js'
import { folder, keys, until } from '../updates/helpers.js'

/** A workspace, with short forms of the release commands. `place` is `--out` or `--server`, with its value. */
export function publisher(place = ['--out', folder()], env = {}) {
  const space = workspace()
  const signing = ['--app', 'shop', '--key', keys.file, ...place]
  const directoryOf = (build) => (typeof build === 'string' ? build : folder(build))
  const tryPublish = (build, ...flags) => space.run(['publish', directoryOf(build), ...signing, ...flags], { env })
  const tryRollback = (...flags) => space.run(['rollback', ...signing, ...flags], { env })
  const printed = ({ code, stdout, stderr }) => {
    expect(code, stderr).toBe(0)
    return stdout.trim()
  }
  return {
    ...space,
    out: place[1],
    tryPublish,
    tryRollback,
    publish: (...args) => tryPublish(...args).then(printed),
    rollback: (...flags) => tryRollback(...flags).then(printed),
    releases: (...flags) => space.lines(['releases', '--app', 'shop', ...place, ...flags]),
  }
}

/** Runs `haversack serve` on a free port. */
export async function startServer(...flags) {
  const space = workspace()
  const token = async (...more) => (await space.ok(['token', '--data', 'data', '--user', 'ci', ...more])).stdout.trim()
  const running = space.start(['serve', '--data', 'data', '--port', '0', ...flags])
  const shopToken = await token('--publish', 'shop')
  await until(() => expect(running.output.stdout).toMatch(/^http:\/\/127\.0\.0\.1:\d+\n$/))
  const url = running.output.stdout.trim()
  return {
    ...space,
    ...running,
    url,
    token,
    shopToken,
    shop: publisher(['--server', url], { HAVERSACK_TOKEN: shopToken }),
  }
}
