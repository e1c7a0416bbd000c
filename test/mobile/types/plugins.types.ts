import { CapacitorSQLite, SQLiteConnection } from '@capacitor-community/sqlite'
import * as opSqlite from '@op-engineering/op-sqlite'
import * as expoSqlite from 'expo-sqlite'
import { openStore } from 'haversack'
import { capacitorDriver } from 'haversack/capacitor'
import { expoSqliteDriver, opSqliteDriver } from 'haversack/react-native'

await openStore({ name: 'a', driver: capacitorDriver({ plugin: CapacitorSQLite }) })
await openStore({ name: 'a', driver: opSqliteDriver({ plugin: opSqlite, crypto }) })
await openStore({ name: 'a', driver: expoSqliteDriver({ plugin: expoSqlite, crypto }) })

// @ts-expect-error the wrapper is not the plugin
capacitorDriver({ plugin: new SQLiteConnection(CapacitorSQLite) })
// @ts-expect-error another plugin
opSqliteDriver({ plugin: expoSqlite })
