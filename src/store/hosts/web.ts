import { webDriver } from '../../sql/web/driver.ts'
import type { Host } from '../host.ts'

export const webHost: Host = { defaultDriver: () => webDriver() }
