import { fileURLToPath } from 'node:url'

/** What must hold on every platform. These tests get theirs from `#platform`. */
export const SHARED_TESTS = ['test/store/*.test.js', 'test/driver/*.test.js']

/** A vitest project. `platform` is the module for `#platform`, from the root. `quick` is explained in tiers.js. */
export function project(platform, { quick, ...test }) {
  return {
    quick,
    resolve: { alias: { '#platform': fileURLToPath(new URL(`../../${platform}`, import.meta.url)) } },
    test: { testTimeout: 180_000, hookTimeout: 180_000, ...test },
  }
}
