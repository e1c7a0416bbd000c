import { invalidArgument } from '../../arguments.ts'
import type { Host } from '../host.ts'

/** React Native has no storage of its own to fall back on. `owner` is the call that takes the driver. */
export const nativeHost = (owner: string): Host => ({
  defaultDriver() {
    throw invalidArgument(
      `On React Native, ${owner} needs a \`driver\`. Make one with opSqliteDriver or expoSqliteDriver from 'haversack/react-native'.`,
    )
  },
})
