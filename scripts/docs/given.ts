// What the code in the docs takes for granted. A block gets each name that it does not declare itself.
import type { Collection, Driver, Store } from 'haversack'
import type { CollectionDefinition } from 'haversack/jsonstore'
import type { LocalDB } from 'haversack/localdb'
import type { Sync } from 'haversack/sync'
import type { Updater } from 'haversack/updates'

export declare const openStore: typeof import('haversack').openStore
export declare const startSync: typeof import('haversack/sync').startSync
export declare const WL: typeof import('haversack/jsonstore').WL
export declare const LocalDBManager: typeof import('haversack/localdb').LocalDBManager

export declare const store: Store
export declare const accounts: Collection
export declare const driver: Driver
export declare const sync: Sync
export declare const updater: Updater
export declare const db: LocalDB
export declare const collections: Record<string, CollectionDefinition>

export declare const username: string
export declare const password: string
export declare const askForPassword: () => Promise<string>
export declare const token: string
export declare const publicKey: string
export declare const file: Blob
