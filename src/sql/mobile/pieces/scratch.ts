import { command, type PluginDatabase } from '../plugin.ts'

/**
 * Lends `work` an empty table with the columns `v` and `place`, whose rowids start at 1. It is in memory, as all
 * temporary tables are here, so its text is never on disk unencrypted.
 */
export async function withScratch<T>(
  database: PluginDatabase,
  use: 'rows' | 'values',
  work: (table: string) => Promise<T>,
): Promise<T> {
  const table = `temp.hv_scratch_${use}`
  const clear = () => database.write(command(`DELETE FROM ${table}`))
  // Without this the memory of deleted rows would stay taken.
  await database.write(command('PRAGMA temp.auto_vacuum=full'))
  await database.write(command(`CREATE TABLE IF NOT EXISTS ${table}(place, v)`))
  await clear()
  try {
    return await work(table)
  } finally {
    // What `work` did stands, and the next use clears the table again.
    await clear().catch(() => {})
  }
}
